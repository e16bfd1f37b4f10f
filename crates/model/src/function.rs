//! The names of SPARQL's operators and built-in functions, shared by the parser and by the code that computes them.

use std::ops::RangeInclusive;

macro_rules! functions {
    ($($variant:ident $name:literal $least:expr, $most:expr;)*) => {
        /// An operator or built-in function that fails whenever one of its arguments does.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Function {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
        }

        impl Function {
            /// All of them.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The keyword or symbol.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// How many arguments it takes.
            pub fn arity(self) -> RangeInclusive<usize> {
                match self {
                    $(Self::$variant => $least..=$most,)*
                }
            }
        }
    };
}

functions! {
    Not "!" 1, 1;
    Equal "=" 2, 2;
    NotEqual "!=" 2, 2;
    Less "<" 2, 2;
    LessOrEqual "<=" 2, 2;
    Greater ">" 2, 2;
    GreaterOrEqual ">=" 2, 2;
    Add "+" 2, 2;
    Subtract "-" 2, 2;
    Multiply "*" 2, 2;
    Divide "/" 2, 2;
    Plus "+" 1, 1;
    Negate "-" 1, 1;
    SameTerm "sameTerm" 2, 2;
    IsIri "isIRI" 1, 1;
    IsBlank "isBLANK" 1, 1;
    IsLiteral "isLITERAL" 1, 1;
    IsNumeric "isNUMERIC" 1, 1;
    IsTriple "isTRIPLE" 1, 1;
    Str "STR" 1, 1;
    Lang "LANG" 1, 1;
    LangDir "LANGDIR" 1, 1;
    HasLang "hasLANG" 1, 1;
    HasLangDir "hasLANGDIR" 1, 1;
    LangMatches "LANGMATCHES" 2, 2;
    Datatype "DATATYPE" 1, 1;
    Iri "IRI" 1, 1;
    BNode "BNODE" 0, 1;
    StrDt "STRDT" 2, 2;
    StrLang "STRLANG" 2, 2;
    StrLangDir "STRLANGDIR" 3, 3;
    Uuid "UUID" 0, 0;
    StrUuid "STRUUID" 0, 0;
    StrLen "STRLEN" 1, 1;
    Substr "SUBSTR" 2, 3;
    UCase "UCASE" 1, 1;
    LCase "LCASE" 1, 1;
    StrStarts "STRSTARTS" 2, 2;
    StrEnds "STRENDS" 2, 2;
    Contains "CONTAINS" 2, 2;
    StrBefore "STRBEFORE" 2, 2;
    StrAfter "STRAFTER" 2, 2;
    EncodeForUri "ENCODE_FOR_URI" 1, 1;
    Concat "CONCAT" 0, usize::MAX;
    Regex "REGEX" 2, 3;
    Replace "REPLACE" 3, 4;
    Abs "ABS" 1, 1;
    Round "ROUND" 1, 1;
    Ceil "CEIL" 1, 1;
    Floor "FLOOR" 1, 1;
    Rand "RAND" 0, 0;
    Now "NOW" 0, 0;
    Year "YEAR" 1, 1;
    Month "MONTH" 1, 1;
    Day "DAY" 1, 1;
    Hours "HOURS" 1, 1;
    Minutes "MINUTES" 1, 1;
    Seconds "SECONDS" 1, 1;
    Timezone "TIMEZONE" 1, 1;
    Tz "TZ" 1, 1;
    Md5 "MD5" 1, 1;
    Sha1 "SHA1" 1, 1;
    Sha256 "SHA256" 1, 1;
    Sha384 "SHA384" 1, 1;
    Sha512 "SHA512" 1, 1;
    Triple "TRIPLE" 3, 3;
    Subject "SUBJECT" 1, 1;
    Predicate "PREDICATE" 1, 1;
    Object "OBJECT" 1, 1;
}

impl Function {
    /// Whether it is written as a symbol before or between its arguments.
    pub fn is_operator(self) -> bool {
        !self.name().starts_with(|c: char| c.is_ascii_alphabetic())
    }

    /// Whether equal arguments may give different results within one query.
    pub fn is_volatile(self) -> bool {
        matches!(self, Self::BNode | Self::Rand | Self::Uuid | Self::StrUuid)
    }
}
