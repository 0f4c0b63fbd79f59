//! The frame that every report shares.

use serde_json::{Value, json};

const FRAME: &str = include_str!("assets/page.html");
const STYLE: &str = include_str!("assets/page.css");
const SHARED_SCRIPTS: [&str; 2] = [
    include_str!("assets/page.js"),
    include_str!("assets/chart.js"),
];

pub(super) struct Page<'a> {
    pub(super) title: &'a str,
    pub(super) command: &'a str,
    pub(super) parameters: &'a [(String, String)],
    pub(super) body: &'static str,
    pub(super) scripts: &'static [&'static str],
    /// What the scripts know as `DATA`.
    pub(super) data: Value,
}

impl Page<'_> {
    pub(super) fn html(&self) -> String {
        // One pass over the frame, so that no text of the user's is ever taken for a slot.
        let mut pieces = FRAME.split("{{");
        let mut html = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let (slot, rest) = piece.split_once("}}").expect("the frame closes its slots");
            html += &self.fill(slot);
            html += rest;
        }
        html
    }

    fn fill(&self, slot: &str) -> String {
        match slot {
            "title" => escape(self.title),
            "command" => escape(self.command),
            "parameters" => self.parameters.iter().map(definition).collect(),
            "version" => env!("CARGO_PKG_VERSION").into(),
            "style" => STYLE.into(),
            "body" => self.body.into(),
            // Inside a script element, `</script>` and `<!--` count even within a string.
            "data" => self.data.to_string().replace('<', "\\u003c"),
            "scripts" => [&SHARED_SCRIPTS, self.scripts].concat().join("\n"),
            _ => unreachable!("the frame has no slot {slot}"),
        }
    }
}

fn definition((term, value): &(String, String)) -> String {
    format!("<dt>{}</dt><dd>{}</dd>", escape(term), escape(value))
}

/// For the text of an element, not for an attribute.
fn escape(text: &str) -> String {
    let text = text.replace('&', "&amp;");
    text.replace('<', "&lt;").replace('>', "&gt;")
}

/// Seven significant digits: more than a page shows, and half the bytes.
pub(super) fn number(value: f64) -> Value {
    json!(format!("{value:.6e}").parse().unwrap_or(value))
}

pub(super) fn numbers(values: &[f64]) -> Value {
    values.iter().copied().map(number).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_of_the_user_is_neither_markup_nor_a_slot() {
        let text = "</script><b>{{data}}&";
        let page = Page {
            title: text,
            command: text,
            parameters: &[(text.into(), text.into())],
            body: "",
            scripts: &[],
            data: json!([text]),
        };
        let html = page.html();
        assert!(!html.contains("<b>"));
        assert!(html.contains("<h1>&lt;/script&gt;&lt;b&gt;{{data}}&amp;</h1>"));
        assert!(html.contains(r#"["\u003c/script>\u003cb>{{data}}&"]"#));
    }
}
