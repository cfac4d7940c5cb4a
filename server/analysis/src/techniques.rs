//! The names of the refinements, in the settings and in what a user reads.

macro_rules! techniques {
    ($($(#[doc = $doc:literal])* $flag:ident $name:literal $phrase:literal,)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Bit { $($flag),* }

        bitflags::bitflags! {
            #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
            pub struct Techniques: u32 { $($(#[doc = $doc])* const $flag = 1 << Bit::$flag as u32;)* }
        }

        const TABLE: &[(Techniques, &str, &str)] = &[$((Techniques::$flag, $name, $phrase)),*];
    };
}

// Each has its name in the settings and in JSON, and the words that follow "proved by".
techniques! {
    PATH_CONDITIONS "guards" "following conditions",
    /// Unrolling as far as `//@ loop unroll` asks, which no setting switches off.
    ANNOTATION "unroll" "unrolling",
    UNROLLING "unroll" "unrolling",
    GUIDED "guided" "guided analysis",
    ELABORATION "elaborate" "keeping cases apart",
    SLR "slr" "removing infeasible paths",
    /// Analyzing a small callee again for each call. It comes before the ladder.
    CONTEXTS "contexts" "following calls",
    EQUALITIES "polyhedra" "linear relations",
    POLYHEDRA "polyhedra" "linear relations",
}

impl Techniques {
    /// Those that the setting `domain` switches on, and not `refine`.
    pub const LINEAR: Techniques = Techniques::EQUALITIES.union(Techniques::POLYHEDRA);

    /// Those that the setting `refine` can name.
    pub fn choices() -> Vec<(&'static str, Techniques)> {
        let others = Techniques::LINEAR | Techniques::ANNOTATION;
        TABLE
            .iter()
            .filter(|it| !others.contains(it.0))
            .map(|it| (it.1, it.0))
            .collect()
    }

    /// Their names, each with its words.
    pub fn described(self) -> Vec<(&'static str, &'static str)> {
        let mut all: Vec<_> = TABLE
            .iter()
            .filter(|it| self.contains(it.0))
            .map(|it| (it.1, it.2))
            .collect();
        all.dedup();
        all
    }
}
