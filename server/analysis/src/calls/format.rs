//! Reads `printf` formats.

use ambit_ir::{Constant, Function, Value};

/// What a conversion does with its argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Conversion {
    Value,
    String,
    /// `%p`, from whose text the pointer can be read again.
    Pointer,
    /// `%n`.
    Write,
}

/// The bytes of a format that is a constant.
pub(super) fn literal(function: &Function, format: Value) -> Option<Vec<u8>> {
    let mut format = format;
    while let ambit_ir::Op::Observe(_, held) = *function.op(format) {
        format = Some(held).filter(|&held| held != format)?;
    }
    let ambit_ir::Op::Address(object) = *function.op(format) else { return None };
    let data = &function.objects[object];
    let units = data.initial.as_ref().filter(|_| data.read_only)?.iter().enumerate();
    let bytes = units.map(|(index, unit)| match unit.value {
        Constant::Int(byte) if (unit.bit_offset, unit.bits) == (8 * index as u64, 8) => {
            Some(byte as u8)
        }
        _ => None,
    });
    bytes.collect()
}

/// One conversion for each argument, where the format is understood.
pub(super) fn conversions(text: &[u8]) -> Option<Vec<Conversion>> {
    let (mut rest, mut found) = (text.iter().copied().take_while(|&byte| byte != 0), Vec::new());
    while rest.any(|byte| byte == b'%') {
        loop {
            match rest.next()? {
                b'*' => found.push(Conversion::Value),
                byte if b"0123456789#+-'. hlLqjzt".contains(&byte) => {}
                b'%' | b'm' => break,
                last => {
                    found.push(match last {
                        b's' => Conversion::String,
                        b'p' => Conversion::Pointer,
                        b'n' => Conversion::Write,
                        _ if b"diouxXeEfFgGaAc".contains(&last) => Conversion::Value,
                        _ => return None,
                    });
                    break;
                }
            }
        }
    }
    Some(found)
}

#[cfg(test)]
mod tests {
    use super::Conversion::{Pointer, String, Value, Write};
    use super::conversions;

    #[test]
    fn each_argument_gets_its_conversion() {
        assert_eq!(conversions(b"%-8s %% %*d%hn"), Some(vec![String, Value, Value, Write]));
        assert_eq!(conversions(b"%.*s %p\0%n"), Some(vec![Value, String, Pointer]));
    }

    #[test]
    fn numbered_arguments_and_unknown_letters_are_not_understood() {
        assert_eq!(conversions(b"%2$s"), None);
        assert_eq!(conversions(b"%y"), None);
        assert_eq!(conversions(b"100%"), None);
    }
}
