//! `runner queries` with the Content Delivery API, which wiremock plays.

mod check;
mod client;
mod server;

use wiremock::MockServer;

use crate::support::*;

const BIO: &str = "[[convert]]\nmodel = \"person\"\nfield = \"bio\"\n";

/// A site with one valid query, and the API that it reads.
struct Site {
    folder: Folder,
    server: MockServer,
}

impl Site {
    async fn new(migration: &str, content: Value) -> Self {
        let folder = Folder::new("").await;
        folder.write("migrations/1_convert.toml", migration);
        folder.write("src/valid.graphql", "{ person { bio { value } } }");
        Self { folder, server: server::serving(content).await }
    }

    async fn run(&self, flags: &str) -> Run {
        self.folder.run(&format!("queries src --cda-url {} {flags}", self.server.uri())).await
    }

    async fn requests(&self) -> Vec<wiremock::Request> {
        self.server.received_requests().await.unwrap()
    }
}
