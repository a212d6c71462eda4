//! The dashboard's files, built from `web/` and embedded.

#[derive(Debug)]
pub struct Asset {
    /// Where it is served.
    pub path: &'static str,
    pub content_type: &'static str,
    pub text: &'static str,
}

macro_rules! asset {
    ($path:literal, $content_type:literal, $file:literal) => {
        Asset {
            path: $path,
            content_type: concat!($content_type, "; charset=utf-8"),
            text: include_str!(concat!(env!("OUT_DIR"), "/built/", $file)),
        }
    };
}

pub static ASSETS: [Asset; 4] = [
    asset!("/", "text/html", "index.html"),
    asset!("/app.js", "text/javascript", "app.js"),
    asset!("/app.css", "text/css", "app.css"),
    asset!("/licenses.txt", "text/plain", "licenses.txt"),
];
