//! Lists that come in pages, joined by the `Link` header.

use anyhow::{Context, Result, bail};
use reqwest::Method;
use url::Url;

use super::{Api, Response, shown};

const MAX_PAGES: usize = 500;

impl Api {
    /// Reads `first` and every page after it, handing each answer, whatever its status, to `take`.
    ///
    /// Only the lack of a next link ends the list, never a short page. Another origin is never asked.
    pub async fn each_page(
        &self,
        first: Url,
        mut take: impl FnMut(&Response) -> Result<()>,
    ) -> Result<()> {
        let mut url = first;
        for _ in 0..MAX_PAGES {
            let page = self.request(Method::GET, url.clone()).send().await?;
            take(&page)?;
            let Some(link) = page.headers("link").find_map(next_link) else {
                return Ok(());
            };
            url = next_page(&url, link)?;
        }
        bail!("{} has more than {MAX_PAGES} pages", shown(&url))
    }
}

fn next_link(header: &str) -> Option<&str> {
    header.split('<').find_map(|link| {
        let (target, parameters) = link.split_once('>')?;
        let mut relations = (parameters.split([';', ',']))
            .filter_map(|parameter| parameter.split_once('='))
            .filter(|(name, _)| name.trim().eq_ignore_ascii_case("rel"))
            .flat_map(|(_, value)| value.split(['"', ' ']));
        let is_next = relations.any(|relation| relation.eq_ignore_ascii_case("next"));
        is_next.then_some(target)
    })
}

fn next_page(current: &Url, link: &str) -> Result<Url> {
    let linked = (current.join(link))
        .with_context(|| format!("{} has a bad link to its next page", shown(current)))?;
    if linked.origin() == current.origin() {
        return Ok(linked);
    }
    // A server that is reached by an inner address links to its public one. The query says which page.
    let mut next = current.clone();
    next.set_query(linked.query());
    Ok(next)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_next_link_is_found_however_it_is_spelt() {
        for (header, next) in [
            (
                r#"</a>; rel="prev", </b?x=1,2>; rel="next""#,
                Some("/b?x=1,2"),
            ),
            ("</a>;REL=Next,</b>;rel=last", Some("/a")),
            (r#"</a>; title="x"; rel="last next""#, Some("/a")),
            (r#"</next>; rel="last"; title="next""#, None),
            ("", None),
        ] {
            assert_eq!(next_link(header), next, "{header}");
        }
    }

    #[test]
    fn a_link_never_leads_to_another_origin() {
        let current = Url::parse("https://example.com/list?page=1").unwrap();
        for (link, next) in [
            ("/moved?page=2", "https://example.com/moved?page=2"),
            (
                "//www.example.com/x?page=2",
                "https://example.com/list?page=2",
            ),
            (
                "http://example.com/x?page=2",
                "https://example.com/list?page=2",
            ),
        ] {
            assert_eq!(next_page(&current, link).unwrap().as_str(), next);
        }
    }
}
