//! The words and addresses of a text, with nothing of its structure.

#[derive(Debug, Default)]
pub(in crate::content::convert) struct Inventory {
    /// Passages, with a space between them.
    pub(super) text: String,
    pub(super) addresses: Vec<String>,
}

impl Inventory {
    pub(in crate::content::convert) fn add_text(&mut self, text: &str) {
        self.text.push_str(text);
        self.text.push(' ');
    }

    /// For text that may be markup that no parser has read, as inside an `<iframe>`.
    pub(in crate::content::convert) fn add_raw_text(&mut self, text: &str) {
        self.add_text(text);
        if text.contains('&') {
            super::entities::decode_into(&mut self.text, text, false);
            self.text.push(' ');
        }
    }

    pub(in crate::content::convert) fn add_address(&mut self, url: &str) {
        self.addresses.push(url.trim().to_owned());
    }
}
