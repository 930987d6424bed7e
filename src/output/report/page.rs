//! The HTML around the plots. Every piece of text is escaped here.

use std::path::Path;

use html_escape::{encode_double_quoted_attribute, encode_text};

use crate::error::Result;
use crate::output::{files, layout};

const STYLE: &str = "body{font:15px/1.45 system-ui,sans-serif;color:#1c2330;background:#fff;max-width:1140px;margin:2em auto;padding:0 1em}\
h1{font-size:1.5em;overflow-wrap:anywhere}h2{font-size:1.15em;margin-top:1.6em}\
.plots{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(100%,460px),1fr));gap:1em 1.5em}\
figure{margin:0}figcaption{font-weight:600}svg{width:100%;height:auto}\
.table{overflow-x:auto}table{border-collapse:collapse;font-variant-numeric:tabular-nums}\
td,th{padding:.2em 1.2em .2em 0;text-align:left;vertical-align:top;border-bottom:1px solid #e3e6ea}\
td:not(:last-child){white-space:nowrap}\
.warning{background:#fff4dc;border-left:4px solid #d98a00;padding:.5em .8em}";

/// Whether a page has our style, which comes just after its title.
pub(crate) fn is_ours(path: &Path) -> bool {
    let head = std::fs::File::open(path).and_then(|file| std::io::read_to_string(std::io::Read::take(file, 1 << 26)));
    head.is_ok_and(|head| head.contains("</title><style>body{font:15px/1.45 system-ui"))
}

/// A table among the settings may have thousands of rows.
fn abridged(value: &serde_json::Value) -> String {
    let text = value.to_string();
    text.char_indices()
        .nth(600)
        .map_or_else(|| text.clone(), |(end, _)| format!("{}… (config.json has the rest)", &text[..end]))
}

pub(super) struct Page(String);

impl Page {
    pub fn new(title: &str) -> Self {
        let title = encode_text(title);
        Self(format!(
            "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
             <meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\
             <title>{title}</title><style>{STYLE}</style></head>\n<body><h1>{title}</h1>\n"
        ))
    }

    pub fn heading(&mut self, text: &str) {
        self.0 += &format!("<h2>{}</h2>\n", encode_text(text));
    }

    pub fn paragraph(&mut self, text: &str) {
        self.0 += &format!("<p>{}</p>\n", encode_text(text));
    }

    pub fn warning(&mut self, text: &str) {
        self.0 += &format!("<p class=\"warning\">{}</p>\n", encode_text(text));
    }

    /// Each link's text, and its target below the page's folder.
    pub fn links(&mut self, links: impl Iterator<Item = (String, String)>) {
        let link = |(text, target): (String, String)| {
            format!("<a href=\"./{}\">{}</a>", encode_double_quoted_attribute(&target), encode_text(&text))
        };
        self.0 += &format!("<p>{}</p>\n", links.map(link).collect::<Vec<_>>().join(" · "));
    }

    /// Each plot's caption and SVG.
    pub fn plots<'a>(&mut self, plots: impl IntoIterator<Item = (&'a str, String)>) {
        let figure = |(caption, svg): (&str, String)| {
            format!("<figure><figcaption>{}</figcaption>{svg}</figure>\n", encode_text(caption))
        };
        self.0 += &format!("<div class=\"plots\">\n{}</div>\n", plots.into_iter().map(figure).collect::<String>());
    }

    pub fn table(&mut self, header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) {
        let head: String = header.iter().map(|name| format!("<th>{}</th>", encode_text(name))).collect();
        let row = |cells: Vec<String>| {
            format!(
                "<tr>{}</tr>\n",
                cells.iter().map(|cell| format!("<td>{}</td>", encode_text(cell))).collect::<String>()
            )
        };
        self.0 += &format!(
            "<div class=\"table\"><table><tr>{head}</tr>\n{}</table></div>\n",
            rows.into_iter().map(row).collect::<String>()
        );
    }

    pub fn settings(&mut self, config: &serde_json::Value) {
        self.heading("Settings");
        let entries = config.as_object().into_iter().flatten().filter(|(key, _)| *key != "derived");
        self.table(
            &[],
            entries
                .map(|(key, value)| vec![key.clone(), value.as_str().map_or_else(|| abridged(value), str::to_owned)]),
        );
    }

    pub fn html(self) -> String {
        self.0 + "</body></html>\n"
    }

    pub fn write(self, folder: &Path) -> Result<()> {
        files::write(&folder.join(layout::REPORT), self.html().as_bytes())
    }
}
