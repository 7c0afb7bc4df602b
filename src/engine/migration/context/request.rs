//! Any other call to the API, through the same send path.

use percent_encoding::percent_decode_str;
use reqwest::Method;
use serde_json::Value;
use url::form_urlencoded;

use super::{Context, Result};
use crate::{
    api::cma,
    engine::{conversion::mismatch, migration},
};

/// A call for [`Context::request`]. Its path starts with `/`, and may have a query.
#[derive(Debug, Clone)]
#[must_use]
pub struct Request {
    method: Method,
    path: String,
    query: Vec<(String, String)>,
    body: Option<Value>,
}

impl Request {
    fn new(method: Method, path: impl Into<String>) -> Self {
        Self { method, path: path.into(), query: Vec::new(), body: None }
    }

    /// A GET.
    pub fn get(path: impl Into<String>) -> Self {
        Self::new(Method::GET, path)
    }

    /// A POST.
    pub fn post(path: impl Into<String>) -> Self {
        Self::new(Method::POST, path)
    }

    /// A PUT.
    pub fn put(path: impl Into<String>) -> Self {
        Self::new(Method::PUT, path)
    }

    /// A DELETE.
    pub fn delete(path: impl Into<String>) -> Self {
        Self::new(Method::DELETE, path)
    }

    /// Adds a query parameter, escaping it.
    pub fn query(mut self, key: &str, value: impl ToString) -> Self {
        self.query.push((key.to_owned(), value.to_string()));
        self
    }

    /// Sets the whole body, `data` envelope included.
    pub fn body(self, body: Value) -> Self {
        Self { body: Some(body), ..self }
    }

    /// The path goes on as segments, which can only extend the base URL.
    fn build(self) -> migration::Result<cma::Request> {
        let (path, query) = self.path.split_once('?').unwrap_or((&self.path, ""));
        let Some(segments) = segments(path) else {
            let problem = format!("{:?} is not a path of the API", self.path);
            return Ok(mismatch(problem, "write it like \"/item-types/article\", with no host")?);
        };
        let segments: Vec<_> = segments.iter().map(String::as_str).collect();
        let query = form_urlencoded::parse(query.as_bytes()).into_owned().chain(self.query);
        let request = cma::Request::new(self.method, &segments);
        let request = query.fold(request, |request, (key, value)| request.query(&key, value));
        Ok(self.body.into_iter().fold(request, cma::Request::body))
    }
}

fn segments(path: &str) -> Option<Vec<String>> {
    let decode = |segment| {
        let segment = percent_decode_str(segment).decode_utf8().ok()?;
        let is_name = !matches!(&*segment, "" | "." | "..") && !segment.contains(char::is_control);
        is_name.then(|| segment.into_owned())
    };
    path.strip_prefix('/')?.split('/').map(decode).collect()
}

impl Context {
    /// Sends any request to the API, and returns the whole body of its answer or of its job's.
    ///
    /// The runner cannot tell whether anything but a GET is safe to repeat. So it is not sent
    /// again when its answer is lost, and from then on an interrupted migration needs `--rerun`,
    /// which sends it again.
    ///
    /// ```
    /// use datocms_runner::prelude::*;
    ///
    /// pub async fn up(cx: &Context) -> Result<()> {
    ///     let site = cx.request(Request::get("/site")).await?;
    ///     if site["data"]["attributes"]["timezone"] != "Europe/Rome" {
    ///         let data = json!({ "type": "site", "attributes": { "timezone": "Europe/Rome" } });
    ///         cx.request(Request::put("/site").body(json!({ "data": data }))).await?;
    ///     }
    ///     Ok(())
    /// }
    /// ```
    pub async fn request(&self, request: Request) -> Result<Value> {
        Ok(self.send(request.build()?).await?)
    }

    async fn send(&self, request: cma::Request) -> migration::Result<Value> {
        if !request.is_write() {
            self.check_stop()?;
            return Ok(self.env.client.send(request).await?);
        }
        self.prepare_to_write().await?;
        self.note(|progress| progress.unrepeatable = true).await?;
        let answer = self.env.client.send_at_most_once(&request).await;
        self.forget_schema();
        let answer = answer?;
        self.env.events.notice(format!("send {request}"));
        Ok(answer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_plain_path_is_accepted() {
        let bad = ["", "/", "site", "http://localhost/site", "//localhost/site", "/a/../b"];
        for path in bad.into_iter().chain(["/a/%2e%2E/b", "/a//b", "/a/.\t./b", "/%ff"]) {
            assert!(Request::get(path).build().is_err(), "{path}");
        }
        let request = Request::put("/fields/post%3A%3Atitle?a=b").build().unwrap();
        assert_eq!(request.to_string(), "PUT /fields/post::title");
    }
}
