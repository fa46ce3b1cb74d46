//! Makes one self-contained HTML file of a page's modules, styles and data. The modules are those of `web/`, as they
//! are written: an import map points each name at a `data:` address, so there is no bundler and no network.

pub mod packed;

use base64::prelude::{BASE64_STANDARD, Engine};
use include_dir::{Dir, include_dir};
use serde_json::{Map, Value, json};

static WEB: Dir = include_dir!("$CARGO_MANIFEST_DIR/web");

/// How every page begins, by which ours are told from a user's files.
pub const HEAD: &str = "<!doctype html>\n<!-- Made by nernst. -->\n";
const POLICY: &str = "default-src 'none'; script-src 'unsafe-inline' data:; style-src 'unsafe-inline'; \
                      img-src data: blob:; connect-src 'self'; base-uri 'none'; form-action 'none'";

#[derive(Clone, Copy)]
pub enum Page {
    Report,
    Sweep,
    Workbench,
}

fn text(path: &str) -> &'static str {
    WEB.get_file(path).and_then(|file| file.contents_utf8()).unwrap_or_else(|| panic!("web/{path} is missing"))
}

/// Adds a module, and all that it imports as `"#NAME"`.
fn add_module(path: &str, imports: &mut Map<String, Value>) {
    let name = format!("#{path}");
    if !imports.contains_key(&name) {
        let source = text(path);
        imports.insert(name, format!("data:text/javascript;base64,{}", BASE64_STANDARD.encode(source)).into());
        let imported = source.split(" from \"#").skip(1).filter_map(|rest| rest.split('"').next());
        imported.for_each(|path| add_module(path, imports));
    }
}

impl Page {
    /// The page's script shows `data`, and sets the title; so no text of a user's is ever markup.
    pub fn html(self, data: &Value) -> String {
        let (entry, sheet) = match self {
            Self::Report => ("report/main.js", "report/report.css"),
            Self::Sweep => ("report/sweep.js", "report/report.css"),
            Self::Workbench => ("workbench/main.js", "workbench/workbench.css"),
        };
        let mut imports = Map::new();
        add_module(entry, &mut imports);
        let imports = json!({ "imports": imports });
        let styles = ["base.css", "plot/plot.css", sheet].map(text).concat();
        let data = data.to_string().replace('<', "\\u003c");
        format!(
            r##"{HEAD}<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>nernst</title>
<link rel="icon" href="data:,">
<style>{styles}</style>
<body>
<noscript>This page draws itself with JavaScript, which is turned off.</noscript>
<script type="application/json" id="data">{data}</script>
<script type="importmap">{imports}</script>
<script type="module">import "#{entry}";</script>
</html>
"##
        )
    }
}
