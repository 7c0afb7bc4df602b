//! Stands between the binary and the API: sees every request, and may delay, fail or cut it.

use std::sync::{Arc, Mutex};

use futures::future::BoxFuture;
use serde_json::{Value, json};
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::{TcpListener, TcpStream},
    sync::RwLock,
    task::JoinHandle,
};

type Hook = Arc<dyn Fn(Call) -> BoxFuture<'static, Reply> + Send + Sync>;

pub(crate) struct Proxy {
    pub(crate) url: String,
    shared: Arc<Shared>,
    listener: JoinHandle<()>,
}

struct Shared {
    upstream: String,
    hook: Mutex<Option<Hook>>,
    log: Mutex<Vec<Call>>,
    /// Held for reading by each request under way.
    busy: RwLock<()>,
}

#[derive(Clone)]
pub(crate) struct Call {
    /// Counted from the last [`Proxy::take_log`].
    pub(crate) number: usize,
    /// Such as `PUT /items/1?x=y`.
    pub(crate) line: String,
    pub(crate) head: String,
    pub(crate) body: String,
    upstream: String,
}

pub(crate) enum Reply {
    Bytes(Vec<u8>),
    Cut,
}

impl Reply {
    pub(crate) fn new(status: u16, headers: &str, body: impl AsRef<[u8]>) -> Self {
        let head = format!(
            "HTTP/1.1 {status} X\r\n{headers}content-length: {}\r\n\r\n",
            body.as_ref().len()
        );
        Self::Bytes([head.as_bytes(), body.as_ref()].concat())
    }

    pub(crate) fn json(status: u16, body: &Value) -> Self {
        Self::new(status, "content-type: application/json\r\n", body.to_string())
    }

    pub(crate) fn accepted(job: &str) -> Self {
        Self::json(202, &json!({ "data": { "type": "job", "id": job } }))
    }

    pub(crate) fn job_result(job: &str, status: u16, payload: Value) -> Self {
        let attributes = json!({ "status": status, "payload": payload });
        let result = json!({ "type": "job_result", "id": job, "attributes": attributes });
        Self::json(200, &json!({ "data": result }))
    }
}

pub(crate) fn api_error(code: &str) -> Value {
    json!({ "data": [{ "id": "1", "type": "api_error", "attributes": { "code": code, "details": {} } }] })
}

impl Call {
    pub(crate) fn is(&self, start: &str) -> bool {
        self.line.starts_with(start)
    }

    pub(crate) fn updates(&self, record: &str) -> bool {
        self.line == format!("PUT /items/{record}")
    }

    pub(crate) fn publishes(&self, record: &str) -> bool {
        self.line == format!("PUT /items/{record}/publish")
    }

    pub(crate) fn environment(&self) -> Option<&str> {
        self.head.lines().find_map(|line| line.strip_prefix("x-environment: "))
    }

    /// The same request with another body.
    pub(crate) fn with_body(&self, body: &Value) -> Self {
        let (length, body) =
            (|body: &str| format!("content-length: {}", body.len()), body.to_string());
        Self { head: self.head.replace(&length(&self.body), &length(&body)), body, ..self.clone() }
    }

    pub(crate) async fn forward(&self) -> Reply {
        let mut stream = BufReader::new(TcpStream::connect(&self.upstream).await.unwrap());
        stream.write_all(format!("{}{}", self.head, self.body).as_bytes()).await.unwrap();
        let (head, body) = read_message(&mut stream).await.unwrap();
        Reply::Bytes([head.into_bytes(), body].concat())
    }
}

impl Proxy {
    pub(crate) async fn start(upstream: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let upstream = upstream.trim_start_matches("http://").to_owned();
        let shared = Arc::new(Shared {
            upstream,
            hook: Mutex::default(),
            log: Mutex::default(),
            busy: RwLock::default(),
        });
        let served = Arc::clone(&shared);
        let listener = tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                tokio::spawn(serve(BufReader::new(stream), Arc::clone(&served)));
            }
        });
        Self { url, shared, listener }
    }

    /// A server of our own, with nothing behind it.
    pub(crate) async fn serving(answer: impl Fn(&Call) -> Reply + Send + Sync + 'static) -> Self {
        let server = Self::start("").await;
        server.intercept(move |call| std::future::ready(answer(&call)));
        server
    }

    pub(crate) fn intercept<F: Future<Output = Reply> + Send + 'static>(
        &self,
        hook: impl Fn(Call) -> F + Send + Sync + 'static,
    ) {
        *self.shared.hook.lock().unwrap() = Some(Arc::new(move |call| Box::pin(hook(call))));
    }

    /// Waits for the requests under way, and lets later ones through untouched.
    pub(crate) async fn pass(&self) {
        let _idle = self.shared.busy.write().await;
        *self.shared.hook.lock().unwrap() = None;
    }

    pub(crate) fn take_log(&self) -> Vec<Call> {
        std::mem::take(&mut self.shared.log.lock().unwrap())
    }

    /// Fails unless a request since the last look has `words` in its line.
    #[track_caller]
    pub(crate) fn assert_saw(&self, words: &str) {
        assert!(self.shared.log.lock().unwrap().iter().any(|call| call.line.contains(words)));
    }

    /// The requests other than GETs since the last look.
    pub(crate) fn take_writes(&self) -> Vec<String> {
        self.take_log().into_iter().filter(|call| !call.is("GET")).map(|call| call.line).collect()
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.listener.abort();
    }
}

async fn serve(mut stream: BufReader<TcpStream>, shared: Arc<Shared>) {
    while let Some((head, body)) = read_message(&mut stream).await {
        let _busy = shared.busy.read().await;
        let line = head.split(" HTTP/").next().unwrap().to_owned();
        let mut call = Call {
            number: 0,
            line,
            head,
            body: String::from_utf8(body).unwrap(),
            upstream: shared.upstream.clone(),
        };
        {
            let mut log = shared.log.lock().unwrap();
            call.number = log.len();
            log.push(call.clone());
        }
        let hook = shared.hook.lock().unwrap().clone();
        let reply = match hook {
            Some(hook) => hook(call).await,
            None => call.forward().await,
        };
        match reply {
            Reply::Bytes(bytes) if stream.write_all(&bytes).await.is_ok() => {}
            _ => return,
        }
    }
}

async fn read_message(stream: &mut BufReader<TcpStream>) -> Option<(String, Vec<u8>)> {
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        stream.read_line(&mut head).await.ok().filter(|read| *read > 0)?;
    }
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: "));
    let mut body = vec![0; length.map_or(0, |length| length.parse().unwrap())];
    stream.read_exact(&mut body).await.ok()?;
    Some((head, body))
}
