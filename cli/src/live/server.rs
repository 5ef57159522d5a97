//! `sidetwin serve`. The simulation keeps the main thread, and tokio gets another.

use std::collections::BTreeMap;
use std::io;
use std::net::{Ipv4Addr, TcpListener};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};

use axum::extract::State;
use axum::extract::ws::{Message, Utf8Bytes, WebSocket, WebSocketUpgrade};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Router, middleware};
use sidetwin_scenarios::InputError;
use tokio::sync::{Semaphore, oneshot, watch};

use super::SessionArgs;
use super::engine::{Engine, Request};
use super::guard::guard;
use super::listener::{Bounded, IDLE_LIMIT};
#[cfg(feature = "pairing")]
use crate::pairing;
use crate::{Verdict, output, program, progress};

const MAX_PAGES: usize = 8;
const MAX_MESSAGE_BYTES: usize = 4096;

/// The page's own files. It also loads the panel `NAME.js` for the system of that name.
const PAGE_FILES: [(&str, &str); 9] = [
    ("", include_str!("page/index.html")),
    ("icon.svg", include_str!("page/icon.svg")),
    ("page.css", include_str!("page/page.css")),
    ("page.js", include_str!("page/page.js")),
    ("dom.js", include_str!("page/dom.js")),
    ("page-checks.js", include_str!("page/page-checks.js")),
    ("page-fields.js", include_str!("page/page-fields.js")),
    ("page-plots.js", include_str!("page/page-plots.js")),
    ("page-slider.js", include_str!("page/page-slider.js")),
];

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sidetwin serve
  sidetwin serve mine.ron --port 0 --paused")]
pub struct ServeArgs {
    #[command(flatten)]
    session: SessionArgs,
    /// The port on 127.0.0.1; 0 picks a free one
    #[arg(long, value_name = "N", default_value_t = 7878)]
    port: u16,
    /// Start with time stopped
    #[arg(long)]
    paused: bool,
    /// Join a real MQTT broker; the default scenario is then pairing-playground
    #[cfg(feature = "pairing")]
    #[arg(long, value_name = "HOST:PORT")]
    mqtt: Option<pairing::Address>,
}

/// Work that the server's runtime does beside serving.
type Task = Pin<Box<dyn Future<Output = ()> + Send>>;

impl ServeArgs {
    /// The engine, and the task and routes that its system adds.
    #[cfg(feature = "pairing")]
    fn start(&self) -> Result<(Engine, Option<Task>, Router), InputError> {
        let fallback = self.mqtt.as_ref().map(|_| pairing::DEFAULT_SCENARIO.as_ref());
        let mut session = self.session.start(fallback)?;
        Ok(match pairing::link(self.mqtt.as_ref(), &mut session)? {
            Some(links) => {
                (Engine::new(session, Some(links.peer), !self.paused), links.task, links.routes)
            }
            None => (Engine::new(session, None, !self.paused), None, Router::new()),
        })
    }

    #[cfg(not(feature = "pairing"))]
    fn start(&self) -> Result<(Engine, Option<Task>, Router), InputError> {
        Ok((Engine::new(self.session.start(None)?, None, !self.paused), None, Router::new()))
    }
}

/// A page's way to the engine.
#[derive(Clone)]
struct Hub {
    requests: SyncSender<Request>,
    /// Holds only the newest state, so a slow page skips some and delays nobody.
    states: watch::Receiver<Utf8Bytes>,
    places: Arc<Semaphore>,
}

pub fn serve(args: &ServeArgs) -> Verdict {
    let (mut engine, task, routes) = args.start()?;
    let failed = |error: io::Error| InputError::new(format!("127.0.0.1:{}", args.port), error);
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, args.port))
        .map_err(|error| failed(error).with_help("`--port 0` picks a free port".to_owned()))?;
    let address = listener.local_addr().map_err(failed)?;
    // A page has one request in hand at a time, so this never fills.
    let (requests, inbox) = sync_channel(MAX_PAGES);
    let (outbox, states) = watch::channel(engine.state());
    let hub = Hub { requests, states, places: Arc::new(Semaphore::new(MAX_PAGES)) };
    progress::catch_interrupt();
    output::print(format!("http://{address}/\n"))?;
    output::note("Open that address in a browser. Ctrl-C ends the session.");
    let served = std::thread::scope(|scope| {
        let server = scope.spawn(|| listen(listener, hub, task, routes));
        engine.run(inbox, outbox);
        server.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });
    served.map(|()| true).map_err(failed)
}

/// Serves until the engine has ended.
fn listen(listener: TcpListener, hub: Hub, task: Option<Task>, routes: Router) -> io::Result<()> {
    let mut states = hub.states.clone();
    let mut router = Router::new().route("/socket", get(upgrade));
    // A route may be given only once, so the page's own files take the place of a panel's.
    let files: BTreeMap<&str, &str> = program::catalog().panel_files().chain(PAGE_FILES).collect();
    for (name, contents) in files {
        let response = ([(header::CONTENT_TYPE, content_type(name))], contents);
        router = router.route(&format!("/{name}"), get(async move || response));
    }
    let guard = middleware::from_fn_with_state(listener.local_addr()?.port(), guard);
    let router = router.with_state(hub).merge(routes).layer(guard);
    listener.set_nonblocking(true)?;
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let listener = Bounded::new(tokio::net::TcpListener::from_std(listener)?);
        if let Some(task) = task {
            tokio::spawn(task);
        }
        tokio::select! {
            _ = axum::serve(listener, router).into_future() => Ok(()),
            _ = states.wait_for(|_| false) => Ok(()),
        }
    })
}

fn content_type(name: &str) -> &'static str {
    match name.rsplit('.').next() {
        Some("" | "html") => "text/html; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/plain; charset=utf-8",
    }
}

async fn upgrade(State(hub): State<Hub>, upgrade: WebSocketUpgrade) -> Response {
    let Ok(place) = hub.places.clone().try_acquire_owned() else {
        return (StatusCode::SERVICE_UNAVAILABLE, "Too many pages are open.\n").into_response();
    };
    let upgrade = upgrade.max_message_size(MAX_MESSAGE_BYTES).max_frame_size(MAX_MESSAGE_BYTES);
    upgrade.on_upgrade(async move |socket| {
        converse(socket, hub).await;
        drop(place);
    })
}

/// Ends when the page or the engine has gone, or the page breaks the protocol.
async fn converse(mut socket: WebSocket, mut hub: Hub) -> Option<()> {
    // Without these, a paused session's page would count as idle.
    let mut pings = tokio::time::interval(IDLE_LIMIT / 4);
    hub.states.mark_changed();
    loop {
        let outgoing = tokio::select! {
            changed = hub.states.changed() => {
                changed.ok()?;
                Message::Text(hub.states.borrow_and_update().clone())
            }
            incoming = socket.recv() => match incoming?.ok()? {
                Message::Text(text) => {
                    let (answer, answered) = oneshot::channel();
                    hub.requests.try_send(Request { text, answer }).ok()?;
                    Message::text(answered.await.ok()?.to_string())
                }
                Message::Binary(_) => Message::text(r#"{"error":"a message is JSON text"}"#),
                _ => continue,
            },
            _ = pings.tick() => Message::Ping(Default::default()),
        };
        socket.send(outgoing).await.ok()?;
    }
}
