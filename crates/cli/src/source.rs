//! Source text, and the places in it that diagnostics show.

use ctwasm_validate::Escaped;
use std::cell::OnceCell;
use std::ops::Range;

/// How many bytes lie between two entries of the index of lines.
const STRIDE: usize = 4096;

/// The longest excerpt. Laying one out takes many times its size, and generated text can be one
/// line of any length.
const EXCERPT_SIZE: usize = 1 << 20;

pub(crate) struct Source {
    text: String,
    /// The number of lines that end before each multiple of [`STRIDE`].
    index: OnceCell<Vec<usize>>,
}

/// Whole lines of a source.
pub(crate) struct Excerpt {
    /// Safe for a terminal, and with each byte at its own offset.
    pub(crate) text: String,
    pub(crate) offset: usize,
    pub(crate) line: usize,
}

impl Source {
    pub(crate) fn new(text: String) -> Self {
        let index = OnceCell::new();
        Self { text, index }
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// The number of the line that holds `offset`, from 1.
    pub(crate) fn line(&self, offset: usize) -> usize {
        let index = self.index.get_or_init(|| {
            let starts = (0..=self.text.len()).step_by(STRIDE);
            let counts = starts.scan(0, |lines, start| {
                let before = *lines;
                *lines += self.line_ends(start..self.text.len().min(start + STRIDE));
                Some(before)
            });
            counts.collect()
        });
        1 + index[offset / STRIDE] + self.line_ends(offset - offset % STRIDE..offset)
    }

    /// How many UTF-16 units come before `offset` in its line, which is how editors count.
    pub(crate) fn column(&self, offset: usize) -> usize {
        let before = &self.text[..self.text.floor_char_boundary(offset)];
        let line = before.rsplit(['\r', '\n']).next().unwrap_or_default();
        line.encode_utf16().count()
    }

    fn line_ends(&self, range: Range<usize>) -> usize {
        range.filter(|&at| self.ends_line(at)).count()
    }

    fn ends_line(&self, at: usize) -> bool {
        match self.text.as_bytes()[at..] {
            [b'\r', b'\n', ..] => false,
            [byte, ..] => byte == b'\n' || byte == b'\r',
            [] => false,
        }
    }

    /// The lines that `span` touches, unless they are too long to show.
    pub(crate) fn excerpt(&self, span: Range<usize>) -> Option<Excerpt> {
        let before = (0..span.start).rev().find(|&at| self.ends_line(at));
        let start = before.map_or(0, |at| at + 1);
        let after = self.text[span.end..].find(['\r', '\n']);
        let end = after.map_or(self.text.len(), |length| span.end + length);
        if end - start > EXCERPT_SIZE {
            return None;
        }
        let mut text = String::new();
        for (at, c) in self.text[start..end].char_indices() {
            let is_plain = |c: char| Escaped(&c.to_string()).to_string().len() == c.len_utf8();
            match c {
                _ if self.ends_line(start + at) => text.push('\n'),
                '\t' | '\r' | ' '..='~' => text.push(c),
                _ if is_plain(c) => text.push(c),
                _ => text += &"?".repeat(c.len_utf8()),
            }
        }
        Some(Excerpt {
            text,
            offset: start,
            line: self.line(start),
        })
    }
}
