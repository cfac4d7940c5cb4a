//! A project's `ambit.toml`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use toml::{Spanned, Value};

use super::settings::Settings;
use super::toolchain::is_known_name;
use crate::disk::read;

/// Something wrong in the file. The rest of it still counts.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mistake {
    pub file: PathBuf,
    /// From 0.
    pub line: u32,
    pub message: String,
}

#[derive(Default)]
pub(super) struct SettingsFile {
    pub settings: Settings,
    /// The name that it gives for the project's compiler.
    pub compiler: Option<String>,
    /// All that it sets.
    pub entries: Vec<(String, Value)>,
    pub mistakes: Vec<Mistake>,
}

impl SettingsFile {
    pub fn read(path: &Path) -> SettingsFile {
        let mut file = SettingsFile::default();
        let (text, unread) = match read(path).transpose() {
            Ok(text) => (
                text.unwrap_or_default()
                    .replace("\r\n", "\n")
                    .replace('\r', "\n"),
                None,
            ),
            Err(cause) => (String::new(), Some((0, format!("ambit.toml {cause}")))),
        };
        let mut mistakes = Vec::from_iter(unread);
        let entries =
            toml::from_str::<BTreeMap<Spanned<String>, Value>>(&text).unwrap_or_else(|error| {
                mistakes.push((
                    error.span().map_or(0, |it| it.start),
                    format!("this line is not TOML: {}; correct it", error.message()),
                ));
                BTreeMap::new()
            });
        for (key, value) in entries {
            match file.set(key.get_ref(), &value) {
                Ok(()) => file.entries.push((key.into_inner(), value)),
                Err(message) => mistakes.push((key.span().start, message)),
            }
        }
        if let Some((_, value)) = file.entries.iter().find(|it| it.0 == "exclude") {
            let root = glob::Pattern::escape(&path.parent().unwrap_or(path).to_string_lossy());
            file.settings.exclude =
                super::settings::patterns(value, root.trim_end_matches('/')).unwrap_or_default();
        }
        let placed = |(offset, message): (usize, String)| Mistake {
            file: path.to_owned(),
            line: text[..offset].matches('\n').count() as u32,
            message,
        };
        file.mistakes = mistakes.into_iter().map(placed).collect();
        file
    }

    fn set(&mut self, key: &str, value: &Value) -> Result<(), String> {
        if key != "compiler" {
            return self.settings.set(key, value);
        }
        let refusal = "a project cannot name a program to run, but only a known compiler such as `arm-none-eabi-gcc`; set `compiler` in your editor or with `--set`";
        self.compiler = Some(
            value
                .as_str()
                .filter(|it| is_known_name(it))
                .ok_or(refusal)?
                .to_owned(),
        );
        Ok(())
    }
}
