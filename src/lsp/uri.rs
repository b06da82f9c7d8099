//! Between `file:` URIs and paths.

use std::path::PathBuf;

use url::Url;

pub(super) fn to_path(uri: &str) -> Option<PathBuf> {
    // A file has no query or fragment, so these marks are in a name that was not escaped.
    let url = Url::parse(&uri.replace('?', "%3F").replace('#', "%23")).ok()?;
    // The host can only be this machine, under whatever name the editor has for it.
    let local = Url::parse(&format!("file://{}", url.path())).ok();
    local.filter(|_| url.scheme() == "file")?.to_file_path().ok()
}

/// What is not an absolute path is the URI of a document that has no file.
pub(super) fn of(identity: &str) -> String {
    Url::from_file_path(identity).map_or_else(|()| identity.to_owned(), String::from)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_path_is_found_however_its_uri_is_spelled() {
        let path = r"/a b/é+%41\#?.tst";
        for uri in [
            &super::of(path),
            "file:///a%20b/%c3%a9%2B%2541%5C%23%3F.tst",
            "file://localhost/a b/é+%2541%5C#?.tst",
            "file://machine/a b/é+%2541%5C#?.tst",
        ] {
            assert_eq!(super::to_path(uri), Some(path.into()), "{uri}");
        }
        assert_eq!(super::to_path("untitled:/a.tst"), None);
    }
}
