//! Reads the words, strings and punctuation of one line of the text form.

use std::fmt;
use std::str::FromStr;

#[derive(Debug, PartialEq, Eq)]
pub struct ParseError {
    line: usize,
    expected: String,
}

pub(super) type Parsed<T> = Result<T, ParseError>;

/// A reader of the text form, which the graph IR of the back end shares.
pub struct Line<'a> {
    number: usize,
    rest: &'a str,
}

const PUNCTUATION: &str = "[](),:@\"";

impl<'a> Line<'a> {
    /// The lines that hold more than a comment.
    pub fn all(text: &'a str) -> impl Iterator<Item = Line<'a>> {
        let lines = text.lines().enumerate().map(|(index, rest)| Line { number: index + 1, rest });
        lines.filter(|line| !line.peek().is_empty())
    }

    /// The next token, which is empty at the end of the line.
    pub fn peek(&self) -> &'a str {
        let rest = self.rest.trim_start();
        let ends_word = |c: char| c.is_whitespace() || c == '%' || PUNCTUATION.contains(c);
        match rest.find(ends_word) {
            Some(0) if !rest.starts_with('%') => &rest[..1],
            Some(end) => &rest[..end],
            None => rest,
        }
    }

    pub fn token(&mut self) -> &'a str {
        let token = self.peek();
        self.rest = &self.rest.trim_start()[token.len()..];
        token
    }

    pub fn eat(&mut self, token: &str) -> bool {
        let found = self.peek() == token;
        if found {
            self.token();
        }
        found
    }

    pub fn expect(&mut self, token: &str) -> Parsed<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    pub fn end(&self) -> Parsed<()> {
        if self.peek().is_empty() { Ok(()) } else { Err(self.expected("the end of the line")) }
    }

    pub fn name(&mut self) -> Parsed<String> {
        match self.token() {
            token if PUNCTUATION.contains(token) => Err(self.expected("a name")),
            token => Ok(token.to_owned()),
        }
    }

    /// A number after `prefix`, such as `c3`.
    pub fn numbered<T: FromStr>(&mut self, prefix: &str) -> Parsed<T> {
        let number = self.token().strip_prefix(prefix).and_then(|digits| digits.parse().ok());
        number.ok_or_else(|| self.expected(&format!("`{prefix}N`")))
    }

    pub fn one_of<T: Copy>(&mut self, table: &[(T, &str)], what: &str) -> Parsed<T> {
        let token = self.token();
        let found = table.iter().find(|(_, spelling)| *spelling == token);
        found.map(|(item, _)| *item).ok_or_else(|| self.expected(what))
    }

    pub fn string(&mut self) -> Parsed<String> {
        self.expect("\"")?;
        let mut text = String::new();
        let mut characters = self.rest.chars();
        loop {
            match characters.next() {
                Some('"') => break,
                Some('\\') => {
                    text.extend(characters.next().map(|c| if c == 'n' { '\n' } else { c }));
                }
                Some(character) => text.push(character),
                None => return Err(self.expected("the end of the string")),
            }
        }
        self.rest = characters.as_str();
        Ok(text)
    }

    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.expect("[")?;
        let mut items = Vec::new();
        while !self.eat("]") {
            if !items.is_empty() {
                self.expect(",")?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub fn expected(&self, what: &str) -> ParseError {
        ParseError { line: self.number, expected: what.to_owned() }
    }
}

impl fmt::Display for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: expected {}", self.line, self.expected)
    }
}

impl std::error::Error for ParseError {}
