//! The standard headers and the predefined macros that serve where there is no compiler. They
//! describe x86-64 Linux, or with `-m32` its 32-bit sibling.

use std::fmt::Write;
use std::path::Path;

use crate::compiler::Compiler;
use crate::flags::Flags;

/// No real folder has this name.
pub(crate) const FOLDER: &str = "<built-in>";

macro_rules! headers {
    ($($name:literal)*) => {
        &[$((concat!($name, ".h"), include_str!(concat!("../include/", $name, ".h")))),*]
    };
}

const HEADERS: &[(&str, &str)] = headers!(
    "assert" "ctype" "errno" "float" "inttypes" "iso646" "limits" "locale" "math" "setjmp" "signal"
    "stdalign" "stdarg" "stdatomic" "stdbool" "stddef" "stdint" "stdio" "stdlib" "stdnoreturn" "string"
    "time" "wchar"
);

/// The text of a built-in header, where the path is in their folder.
pub(crate) fn header(path: &Path) -> Option<Option<&'static str>> {
    let name = path.strip_prefix(FOLDER).ok()?;
    Some(HEADERS.iter().find(|header| name == Path::new(header.0)).map(|header| header.1))
}

pub(crate) fn compiler(flags: &Flags) -> Compiler {
    let last_of =
        |names: &[&str]| flags.forwarded.iter().rfind(|it| names.contains(&it.as_str())).cloned();
    let is_wide = last_of(&["-m32", "-m64"]).as_deref() != Some("-m32");
    let mut macros = String::new();
    let mut define = |name: &str, value: &str| _ = writeln!(macros, "#define __{name}__ {value}");
    let (word, long_max, size_type, difference_type) = match is_wide {
        true => ("8", "0x7fffffffffffffffL", "long unsigned int", "long int"),
        false => ("4", "0x7fffffffL", "unsigned int", "int"),
    };
    for (name, value) in [
        ("STDC", "1"),
        ("STDC_HOSTED", "1"),
        ("GNUC", "12"),
        ("GNUC_MINOR", "0"),
        ("GNUC_PATCHLEVEL", "0"),
        ("linux", "1"),
        ("unix", "1"),
        (if is_wide { "x86_64" } else { "i386" }, "1"),
        (if is_wide { "LP64" } else { "ILP32" }, "1"),
        ("CHAR_BIT", "8"),
        ("SCHAR_MAX", "0x7f"),
        ("SHRT_MAX", "0x7fff"),
        ("INT_MAX", "0x7fffffff"),
        ("LONG_MAX", long_max),
        ("LONG_LONG_MAX", "0x7fffffffffffffffLL"),
        ("SIZEOF_SHORT", "2"),
        ("SIZEOF_INT", "4"),
        ("SIZEOF_LONG", word),
        ("SIZEOF_LONG_LONG", "8"),
        ("SIZEOF_POINTER", word),
        ("SIZEOF_LONG_DOUBLE", if is_wide { "16" } else { "12" }),
        ("FLT_EVAL_METHOD", if is_wide { "0" } else { "2" }),
        ("SIZE_TYPE", size_type),
        ("PTRDIFF_TYPE", difference_type),
        ("WCHAR_TYPE", "int"),
        ("ORDER_LITTLE_ENDIAN", "1234"),
        ("ORDER_BIG_ENDIAN", "4321"),
        ("BYTE_ORDER", "__ORDER_LITTLE_ENDIAN__"),
    ] {
        define(name, value);
    }
    let signs =
        last_of(&["-fsigned-char", "-funsigned-char", "-fno-signed-char", "-fno-unsigned-char"]);
    if matches!(signs.as_deref(), Some("-funsigned-char" | "-fno-signed-char")) {
        define("CHAR_UNSIGNED", "1");
    }
    let (year, is_gnu) = flags.standard().unwrap_or((2017, true));
    let versions = [(1999, "199901L"), (2011, "201112L"), (2017, "201710L"), (2023, "202311L")];
    if let Some((_, version)) = versions.iter().find(|version| version.0 == year) {
        define("STDC_VERSION", version);
    }
    if !is_gnu {
        define("STRICT_ANSI", "1");
    }
    Compiler { program: None, macros, folders: Vec::new() }
}
