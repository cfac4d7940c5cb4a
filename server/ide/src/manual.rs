//! The manual's page for each kind of check, which the binary carries.

use ambit_ir::CheckKind;

pub struct Page {
    pub kind: CheckKind,
    /// Its number in the Common Weakness Enumeration.
    pub weakness: u32,
    pub markdown: &'static str,
}

macro_rules! pages {
    ($($kind:ident $name:literal $weakness:literal,)*) => {
        pub const PAGES: &[Page] = &[$(Page {
            kind: CheckKind::$kind,
            weakness: $weakness,
            markdown: include_str!(concat!("../../../docs/checks/", $name, ".md")),
        }),*];
    };
}

pages! {
    Assertion "assertion" 617,
    DivisionByZero "division-by-zero" 369,
    SignedOverflow "signed-overflow" 190,
    InvalidShift "invalid-shift" 1335,
    InvalidConversion "invalid-conversion" 681,
    OutOfBounds "out-of-bounds" 119,
    NullDereference "null-dereference" 476,
    DanglingPointer "dangling-pointer" 825,
    InvalidFree "invalid-free" 763,
    Uninitialized "uninitialized" 457,
}

impl Page {
    pub fn named(name: &str) -> Option<&'static Page> {
        PAGES.iter().find(|page| page.kind.name() == name)
    }

    /// The paragraph under its title, on one line.
    pub fn summary(&self) -> String {
        let lines = self.markdown.lines().skip(2).take_while(|line| !line.is_empty());
        lines.collect::<Vec<_>>().join(" ")
    }

    pub fn weakness_address(&self) -> String {
        format!("https://cwe.mitre.org/data/definitions/{}.html", self.weakness)
    }
}
