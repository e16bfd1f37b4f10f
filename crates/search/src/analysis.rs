//! Analysers, which cut text into the tokens that are indexed and searched for.

use std::sync::Arc;

use tantivy::tokenizer::{
    AsciiFoldingFilter, Language, RawTokenizer, Stemmer, StopWordFilter, TextAnalyzer, TokenStream, Tokenizer,
    WhitespaceTokenizer,
};
use unicode_normalization::UnicodeNormalization;
use unicode_segmentation::{UnicodeSegmentation, UnicodeWordIndices};

/// Each language's analyser, and the tags that ask for it.
const LANGUAGES: [(&str, &[&str], Language); 18] = [
    ("arabic", &["ar"], Language::Arabic),
    ("danish", &["da"], Language::Danish),
    ("dutch", &["nl"], Language::Dutch),
    ("english", &["en"], Language::English),
    ("finnish", &["fi"], Language::Finnish),
    ("french", &["fr"], Language::French),
    ("german", &["de"], Language::German),
    ("greek", &["el"], Language::Greek),
    ("hungarian", &["hu"], Language::Hungarian),
    ("italian", &["it"], Language::Italian),
    ("norwegian", &["no", "nb", "nn"], Language::Norwegian),
    ("portuguese", &["pt"], Language::Portuguese),
    ("romanian", &["ro"], Language::Romanian),
    ("russian", &["ru"], Language::Russian),
    ("spanish", &["es"], Language::Spanish),
    ("swedish", &["sv"], Language::Swedish),
    ("tamil", &["ta"], Language::Tamil),
    ("turkish", &["tr"], Language::Turkish),
];
const GENERAL: [&str; 4] = ["standard", "folding", "whitespace", "keyword"];
/// In French and Italian these lean on the next word, as in "l'avion".
const ELIDED: [&str; 18] =
    ["l", "d", "j", "m", "n", "s", "t", "c", "v", "qu", "un", "all", "dall", "dell", "nell", "sull", "coll", "gl"];

/// A word of a text, as a custom analyser gives it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Token {
    /// What is indexed and searched for.
    pub text: String,
    /// The bytes of the text that it stands for, which a snippet marks.
    pub span: std::ops::Range<usize>,
}

/// From a text to its tokens, in order.
pub type CustomAnalyzer = Arc<dyn Fn(&str) -> Vec<Token> + Send + Sync>;

/// One way of cutting text into tokens.
#[derive(Clone)]
pub struct Analyzer {
    pub(crate) name: String,
    pub(crate) tokens: TextAnalyzer,
}

impl Analyzer {
    /// The names of those that are built in.
    pub fn names() -> impl Iterator<Item = &'static str> {
        GENERAL.into_iter().chain(LANGUAGES.map(|(name, ..)| name))
    }

    /// Each language tag that has an analyser of its own, and that one's name.
    pub fn languages() -> impl Iterator<Item = (&'static str, &'static str)> {
        LANGUAGES.into_iter().flat_map(|(name, tags, _)| tags.iter().map(move |tag| (*tag, name)))
    }

    /// One that is built in. `stop_words` are left out, in place of a language's own.
    pub fn built_in(name: &str, stop_words: &[String]) -> Option<Self> {
        let language = LANGUAGES.iter().find(|(own, ..)| *own == name).map(|(.., language)| *language);
        let mut tokens = match name {
            "whitespace" => TextAnalyzer::builder(WhitespaceTokenizer::default()).dynamic(),
            "keyword" => TextAnalyzer::builder(RawTokenizer::default()).dynamic(),
            _ if language.is_none() && !GENERAL.contains(&name) => return None,
            _ => TextAnalyzer::builder(Words { language, token: Default::default() }).dynamic(),
        };
        let keeps_case = matches!(name, "whitespace" | "keyword");
        let own = stop_words.iter().map(|word| if keeps_case { word.clone() } else { lowered(word, language) });
        let stop = if stop_words.is_empty() {
            language.and_then(StopWordFilter::new)
        } else {
            Some(StopWordFilter::remove(own))
        };
        if let Some(stop) = stop {
            tokens = tokens.filter_dynamic(stop);
        }
        tokens = match language {
            Some(language) => tokens.filter_dynamic(Stemmer::new(language)),
            None if name == "folding" => tokens.filter_dynamic(AsciiFoldingFilter),
            None => tokens,
        };
        Some(Self { name: name.to_owned(), tokens: tokens.build() })
    }

    /// One that a library user has written.
    pub fn custom(name: &str, analyze: CustomAnalyzer) -> Self {
        Self { name: name.to_owned(), tokens: Custom(analyze).into() }
    }

    pub(crate) fn tokens_of(&self, text: &str) -> Vec<tantivy::tokenizer::Token> {
        let mut tokens = Vec::new();
        self.tokens.clone().token_stream(text).process(&mut |token| tokens.push(token.clone()));
        tokens
    }

    pub(crate) fn keeps_case(&self) -> bool {
        matches!(self.name.as_str(), "whitespace" | "keyword")
    }

    /// A part of a word as it would be spelled in a token, before any stemming.
    pub(crate) fn spelling(&self, part: &str) -> String {
        match self.name.as_str() {
            _ if self.keeps_case() => part.to_owned(),
            "folding" => {
                let mut folder = TextAnalyzer::builder(RawTokenizer::default()).filter(AsciiFoldingFilter).build();
                folder.token_stream(&lowered(part, None)).next().map(|token| token.text.clone()).unwrap_or_default()
            }
            name => lowered(part, (name == "turkish").then_some(Language::Turkish)),
        }
    }
}

/// In lower case and composed, with one kind of apostrophe.
fn lowered(word: &str, language: Option<Language>) -> String {
    let plain = word.nfc().map(|letter| match letter {
        '’' => '\'',
        'İ' => 'i',
        'I' if language == Some(Language::Turkish) => 'ı',
        // Its capital has two small forms, and a part of a word cannot tell which.
        'ς' => 'σ',
        other => other,
    });
    plain.flat_map(char::to_lowercase).collect()
}

/// The words that Unicode's rules find, in lower case.
#[derive(Clone)]
struct Words {
    language: Option<Language>,
    token: tantivy::tokenizer::Token,
}

struct WordStream<'a> {
    words: UnicodeWordIndices<'a>,
    of: &'a mut Words,
}

impl Tokenizer for Words {
    type TokenStream<'a> = WordStream<'a>;

    fn token_stream<'a>(&'a mut self, text: &'a str) -> WordStream<'a> {
        self.token.reset();
        WordStream { words: text.unicode_word_indices(), of: self }
    }
}

impl TokenStream for WordStream<'_> {
    fn advance(&mut self) -> bool {
        let (Some((start, word)), Words { language, token }) = (self.words.next(), &mut *self.of) else { return false };
        (token.offset_from, token.offset_to) = (start, start + word.len());
        token.position = token.position.wrapping_add(1);
        if word.is_ascii() && *language != Some(Language::Turkish) {
            word.clone_into(&mut token.text);
            token.text.make_ascii_lowercase();
        } else {
            token.text = lowered(word, *language);
        }
        if matches!(language, Some(Language::French | Language::Italian))
            && let Some(at) = token.text.find('\'').filter(|&at| ELIDED.contains(&&token.text[..at]))
        {
            token.text.drain(..=at);
        }
        true
    }

    fn token(&self) -> &tantivy::tokenizer::Token {
        &self.of.token
    }

    fn token_mut(&mut self) -> &mut tantivy::tokenizer::Token {
        &mut self.of.token
    }
}

#[derive(Clone)]
struct Custom(CustomAnalyzer);

impl Tokenizer for Custom {
    type TokenStream<'a> = tantivy::tokenizer::PreTokenizedStream;

    fn token_stream<'a>(&'a mut self, text: &'a str) -> Self::TokenStream<'a> {
        let placed = |(position, Token { text, span })| tantivy::tokenizer::Token {
            offset_from: span.start,
            offset_to: span.end,
            position,
            text,
            position_length: 1,
        };
        let tokens = self.0(text).into_iter().enumerate().map(placed).collect();
        tantivy::tokenizer::PreTokenizedString { text: String::new(), tokens }.into()
    }
}
