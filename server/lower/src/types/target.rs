//! The sizes and conventions of the machine, read from the compiler's predefined macros.

use super::{Integer, Rank};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Target {
    pub conventions: Conventions,
    pub big_endian: bool,
    pub is_c90: bool,
    pub(crate) is_c23: bool,
    /// Whether all enumerators take the enum's type where one does not fit `int`, as in C23.
    pub(crate) widens_enumerators: bool,
    /// Every enum is an `int` there.
    pub(crate) is_microsoft: bool,
    pub(crate) is_windows: bool,
    pub(crate) is_apple: bool,
    pub(crate) is_emscripten: bool,
    pub(crate) char_is_signed: bool,
    /// The sizes of `short`, `int`, `long` and `long long`.
    integers: [u16; 4],
    pub(crate) pointer: u64,
    pub(crate) double: u64,
    pub(crate) long_double: u64,
    pub(crate) size_type: Integer,
    pub(crate) wide_char: Integer,
    pub(crate) biggest_alignment: u64,
    /// What `aligned` without a number asks for.
    pub(crate) plain_alignment: u64,
    /// The size of a `va_list` that is no mere pointer.
    pub(crate) va_list: Option<u64>,
    pub(crate) family: Family,
    pub(crate) is_clang: bool,
}

/// What flags can ask for, and no predefined macro need tell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Conventions {
    /// `-fwrapv`: signed overflow wraps.
    pub wraps: bool,
    /// `-fwrapv-pointer`: so does an address.
    pub pointers_wrap: bool,
    /// `-fshort-enums`: an enum takes the smallest type that holds it.
    pub short_enums: bool,
    /// Whether a floating operation may keep more precision than its type, or is not IEEE 754's.
    pub loose_floats: bool,
    /// `-funsigned-bitfields`: a bit-field is signed only where it says so.
    pub unsigned_bit_fields: bool,
    /// `-fsigned-bitfields`, for a compiler where that is not the default.
    pub signed_bit_fields: bool,
    /// `-mms-bitfields`, or other layouts that are not modelled.
    pub microsoft_bit_fields: bool,
    /// `-fms-extensions`: a member without a name may be of a type that has one.
    pub microsoft_members: bool,
    /// `-fpack-struct`, and the number after it if there is one.
    pub packs_all: bool,
    pub pack: u8,
    /// `-malign-double`: x86 aligns members of 8 bytes to 8.
    pub aligned_doubles: bool,
    /// `-fsingle-precision-constant`: a floating constant without a suffix is a `float`.
    pub single_constants: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Family {
    X86,
    X86_64,
    Arm,
    Arm64,
    Avr,
    Other,
}

impl Target {
    /// Whether a function may use some bytes below the stack pointer.
    pub fn has_red_zone(&self) -> bool {
        self.family == Family::X86_64
    }

    /// `macro_value` gives the body of a predefined macro. What is missing is as on x86-64 Linux.
    pub fn new<'a>(macro_value: &dyn Fn(&str) -> Option<&'a str>, asked: Conventions) -> Target {
        let has = |name: &str| macro_value(name).is_some();
        let number = |name: &str, default: u64| {
            macro_value(name)
                .and_then(|value| value.parse().ok())
                .unwrap_or(default)
        };
        let size =
            |name: &str, default| number(&format!("__SIZEOF_{name}__"), default).clamp(1, 16);
        let families = [
            ("__i386__", Family::X86),
            ("__x86_64__", Family::X86_64),
            ("__arm__", Family::Arm),
            ("__aarch64__", Family::Arm64),
            ("__AVR__", Family::Avr),
        ];
        let integers = [("SHORT", 2), ("INT", 4), ("LONG", 8), ("LONG_LONG", 8)];
        let is_c23 = macro_value("__STDC_VERSION__").is_some_and(|version| version > "201710L");
        let biggest_alignment = number("__BIGGEST_ALIGNMENT__", 16).max(1);
        let placeholder = Integer {
            rank: Rank::Int,
            bits: 32,
            signed: true,
        };
        let mut target = Target {
            conventions: Conventions {
                short_enums: asked.short_enums
                    || has("__ambit_short_enums")
                    || number("__ARM_SIZEOF_MINIMAL_ENUM", 4) == 1,
                // Clang's `-fwrapv` covered addresses up to version 19.
                pointers_wrap: asked.pointers_wrap || (asked.wraps && has("__clang__")),
                unsigned_bit_fields: asked.unsigned_bit_fields
                    || (has("__ambit_unsigned_bit_fields") && !asked.signed_bit_fields),
                loose_floats: asked.loose_floats
                    || !matches!(macro_value("__FLT_EVAL_METHOD__"), None | Some("0" | "16"))
                    || has("__FAST_MATH__"),
                microsoft_bit_fields: asked.microsoft_bit_fields
                    || has("_WIN32")
                    || has("__ambit_other_bit_fields"),
                microsoft_members: asked.microsoft_members || has("_WIN32"),
                aligned_doubles: asked.aligned_doubles || has("_WIN32"),
                ..asked
            },
            big_endian: macro_value("__BYTE_ORDER__") == Some("__ORDER_BIG_ENDIAN__"),
            is_c23,
            widens_enumerators: match has("__clang__") {
                true => is_c23 && number("__clang_major__", 20) >= 20,
                false => is_c23 || number("__GNUC__", 0) >= 13,
            },
            is_apple: has("__APPLE__"),
            is_emscripten: has("__EMSCRIPTEN__"),
            is_microsoft: has("_MSC_VER"),
            is_windows: has("_WIN32"),
            is_c90: has("__STDC__") && macro_value("__STDC_VERSION__") < Some("199901L"),
            char_is_signed: !has("__CHAR_UNSIGNED__"),
            integers: integers.map(|(name, default)| size(name, default).min(8) as u16),
            pointer: size("POINTER", 8).min(8),
            double: size("DOUBLE", 8),
            long_double: size("LONG_DOUBLE", 16),
            size_type: placeholder,
            wide_char: placeholder,
            biggest_alignment,
            plain_alignment: match has("__aarch64__")
                || (has("__clang__")
                    && !["__arm__", "__AVR__", "__s390__", "__xtensa__"]
                        .into_iter()
                        .any(has))
            {
                true => 16,
                false => biggest_alignment,
            },
            va_list: match () {
                _ if has("_WIN32") => None,
                _ if has("__x86_64__") => Some(8 + 2 * size("POINTER", 8)),
                _ if has("__APPLE__") || has("__powerpc64__") => None,
                _ if has("__aarch64__") || has("__s390x__") => Some(32),
                _ => (has("__powerpc__") || has("__xtensa__")).then_some(12),
            },
            family: families
                .iter()
                .find(|it| has(it.0))
                .map_or(Family::Other, |it| it.1),
            is_clang: has("__clang__"),
        };
        target.size_type = target.spelled(macro_value("__SIZE_TYPE__").unwrap_or("unsigned long"));
        target.wide_char = target.spelled(macro_value("__WCHAR_TYPE__").unwrap_or("int"));
        target
    }

    pub(crate) fn integer(&self, rank: Rank, signed: bool) -> Integer {
        let bits = match rank {
            Rank::Bool => 1,
            Rank::PlainChar | Rank::Char | Rank::Exact => 8,
            Rank::Short => 8 * self.integers[0],
            Rank::Int => 8 * self.integers[1],
            Rank::Long => 8 * self.integers[2],
            Rank::LongLong => 8 * self.integers[3],
            Rank::Int128 => 128,
        };
        Integer { rank, bits, signed }
    }

    pub(crate) fn int(&self) -> Integer {
        self.integer(Rank::Int, true)
    }

    pub(crate) fn char(&self) -> Integer {
        self.integer(Rank::PlainChar, self.char_is_signed)
    }

    pub(crate) fn difference_type(&self) -> Integer {
        Integer {
            signed: true,
            ..self.size_type
        }
    }

    /// The lowest standard type with at least this many bits, but `int` before `short`.
    pub(crate) fn integer_of_width(&self, bits: u16, signed: bool) -> Integer {
        let ranks = [
            Rank::Char,
            Rank::Short,
            Rank::Int,
            Rank::Long,
            Rank::LongLong,
        ];
        let lowest = ranks
            .iter()
            .map(|&it| self.integer(it, signed))
            .find(|it| it.bits >= bits);
        match lowest.unwrap_or(self.integer(Rank::Int128, signed)) {
            found if found.bits == self.int().bits => self.integer(Rank::Int, signed),
            found => found,
        }
    }

    /// The alignment of a scalar of this size inside a struct.
    pub(crate) fn alignment_of_size(&self, size: u64) -> u64 {
        match (self.family, size) {
            (Family::X86, 8) if !self.conventions.aligned_doubles => 4,
            (Family::X86, 12) => 4,
            _ => size.next_power_of_two().min(self.biggest_alignment),
        }
    }

    /// Whether an atomic type is padded and aligned to a power of two, as by Clang but for the smallest chips.
    pub(crate) fn pads_atomics(&self) -> bool {
        self.is_clang && self.biggest_alignment > 2
    }

    /// The integer type that keywords spell.
    pub(crate) fn spelled(&self, words: &str) -> Integer {
        let count = |wanted: &str| words.split(' ').filter(|word| *word == wanted).count();
        let rank = match count("long") {
            _ if count("_Bool") > 0 => return self.integer(Rank::Bool, false),
            _ if count("char") > 0 && !words.contains("signed") => return self.char(),
            _ if count("char") > 0 => Rank::Char,
            _ if count("short") > 0 => Rank::Short,
            _ if count("__int128") > 0 => Rank::Int128,
            0 => Rank::Int,
            1 => Rank::Long,
            _ => Rank::LongLong,
        };
        self.integer(rank, count("unsigned") == 0)
    }
}

impl std::fmt::Display for Target {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [_, int, long, _] = self.integers.map(|bytes| 8 * bytes);
        let (sign, order) = (
            if self.char_is_signed {
                "signed"
            } else {
                "unsigned"
            },
            if self.big_endian { "big" } else { "little" },
        );
        write!(
            f,
            "{sign} `char`, {int}-bit `int`, {long}-bit `long`, {}-bit pointers, {order}-endian",
            8 * self.pointer
        )?;
        let options = [
            (self.conventions.short_enums, ", short enums"),
            (self.conventions.wraps, ", signed overflow wraps"),
        ];
        options
            .iter()
            .filter(|it| it.0)
            .try_for_each(|it| f.write_str(it.1))
    }
}
