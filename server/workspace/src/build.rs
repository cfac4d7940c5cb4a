//! All that the front end must know of how a file is compiled.

use std::path::PathBuf;

use ambit_lower::Target;
use ambit_syntax::Dialect;
use rustc_hash::FxHashSet;

use crate::builtin;
use crate::compiler::Compiler;
use crate::disk::identity;
use crate::flags::Flags;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Build {
    pub preprocessor: ambit_preprocess::Options,
    pub dialect: Dialect,
    pub target: Target,
}

impl Build {
    pub(crate) fn new(flags: &Flags, compiler: &Compiler) -> Build {
        let value = |name: &str| compiler.macro_value(name);
        let target = Target::new(&value, flags.conventions);
        let version = value("__STDC_VERSION__").unwrap_or("");
        let major = value("__GNUC__").and_then(|major| major.parse::<u32>().ok());
        let dialect = Dialect {
            c99: version >= "199901L",
            c23: version > "201710L",
            gnu: value("__STRICT_ANSI__").is_none(),
            float_n: major >= Some(7) && value("__clang__").is_none(),
        };
        let mut prelude = format!("{}{}", compiler.macros, flags.definitions);
        if value("__clang__").is_some() {
            for name in ["feature", "extension", "warning", "declspec_attribute"] {
                prelude += &format!("#define __has_{name}(name) 0\n");
            }
        }
        for path in &flags.forced_includes {
            prelude += &format!("#include \"{}\"\n", path.display());
        }
        let (quote_only, pack) = (flags.quote_folders.len(), flags.conventions.pack);
        let preprocessor = ambit_preprocess::Options {
            prelude,
            search: search_path(flags, compiler),
            quote_only,
            pack,
        };
        Build { preprocessor, dialect, target }
    }
}

/// Like gcc, it searches each folder once, and a system folder in its own place even if `-I` names it.
fn search_path(flags: &Flags, compiler: &Compiler) -> Vec<PathBuf> {
    let system = || flags.system_folders.iter().chain(&compiler.folders).chain(&flags.late_folders);
    let system_identities: Vec<PathBuf> = system().map(|folder| identity(folder)).collect();
    let own = flags.folders.iter().filter(|folder| !system_identities.contains(&identity(folder)));
    let (mut search, mut seen) = (flags.quote_folders.clone(), FxHashSet::default());
    for folder in own.chain(system()) {
        if seen.insert(identity(folder)) {
            search.push(folder.clone());
        }
    }
    search.push(builtin::FOLDER.into());
    search
}
