//! An HTML page. All text is escaped on the way in.

use html_escape::encode_text;

use super::Table;
use super::plot::Svg;

const HEAD: &str = "<!doctype html>\n<!-- Written by koopman-sim -->\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n<style>\n\
body { font: 16px/1.5 system-ui, sans-serif; max-width: 1280px; margin: 2rem auto; padding: 0 1rem; color: #222; background: #fff }\n\
table { border-collapse: collapse; margin: 1rem 0 }\n\
th, td { text-align: left; padding: .2rem 1.5rem .2rem 0; border-bottom: 1px solid #ddd; overflow-wrap: anywhere }\n\
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 500px), 1fr)); gap: 1rem }\n\
svg { width: 100%; height: auto }\n</style>\n";

pub struct Page(String);

impl Page {
    pub fn new(title: &str) -> Self {
        Self(format!("{HEAD}<title>{0}</title>\n<h1>{0}</h1>\n", encode_text(title)))
    }

    fn element(&mut self, tag: &str, text: &str) {
        self.0 += &format!("<{tag}>{}</{tag}>\n", encode_text(text));
    }

    pub fn heading(&mut self, text: &str) {
        self.element("h2", text);
    }

    pub fn paragraph(&mut self, text: &str) {
        self.element("p", text);
    }

    pub fn facts(&mut self, facts: &[(&str, String)]) {
        self.0 += "<table>\n";
        for (label, value) in facts {
            self.0 += "<tr>";
            self.element("th", label);
            self.element("td", value);
        }
        self.0 += "</table>\n";
    }

    pub fn table(&mut self, table: &Table) {
        self.0 += "<table>\n";
        for (index, row) in table.0.iter().enumerate() {
            self.0 += "<tr>";
            row.iter().for_each(|cell| self.element(if index == 0 { "th" } else { "td" }, cell));
        }
        self.0 += "</table>\n";
    }

    pub fn figures(&mut self, figures: &[Svg]) {
        self.0 += "<div class=\"figures\">\n";
        self.0.extend(figures.iter().map(|figure| figure.0.as_str()));
        self.0 += "</div>\n";
    }

    pub fn finish(self) -> String {
        self.0 + "</html>\n"
    }
}
