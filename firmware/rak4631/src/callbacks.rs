//! The seven callbacks. Any may begin while another waits in a platform call, so they reach the
//! app only through the mailbox.

use core::ffi::{CStr, c_char, c_int};
use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::SeqCst;

use sidetwin_app::{App, Changed, Console, Platform};
use sidetwin_protocol::command::Command;
use sidetwin_rak4631::mailbox::{Mailbox, Recipient};

use crate::head;
use crate::table::{Board, Printf, Shell, Table};

/// A tick is due. The app reasons in deadlines, so one late tick does the work of several.
const TICK: u32 = 1 << 0;
/// `LINK_READY` is new. Only the latest value matters, and it must survive a full queue.
const LINK: u32 = 1 << 1;
const FAILED: c_int = -1;

static MAILBOX: Mailbox<Running> = Mailbox::new();
static LINK_READY: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Copy)]
enum Event {
    Command(Command),
    Sent,
    SendError,
}

#[derive(Default)]
struct Running(App);

impl Recipient for Running {
    type Event = Event;

    fn on_event(&mut self, event: Event) {
        let Some(mut board) = Board::get() else { return };
        match event {
            Event::Command(command) => self.0.on_command(&mut board, command),
            Event::Sent => self.0.on_sent(),
            Event::SendError => self.0.on_send_error(&mut board),
        }
    }

    fn on_signals(&mut self, bits: u32) {
        let Some(mut board) = Board::get() else { return };
        if bits & LINK != 0 {
            self.0.on_ready(LINK_READY.load(SeqCst));
        }
        if bits & TICK != 0 {
            self.0.on_timer(&mut board);
        }
    }
}

fn post(event: Event) {
    if let (Err(_), Some(mut board)) = (MAILBOX.post(event), Board::get()) {
        board.log_warning(c"event lost: the app's queue is full");
    }
}

/// # Safety
/// `table` is null, or a platform table that lasts and does not change.
pub unsafe extern "C" fn init(table: *const Table) -> c_int {
    // SAFETY: the caller promises the same.
    unsafe { Board::attach(table) };
    let Some(mut board) = Board::get() else { return FAILED };
    if MAILBOX.start(|Running(app)| app.init(&mut board, head::config())) { 0 } else { FAILED }
}

pub extern "C" fn on_ready(ready: bool) {
    LINK_READY.store(ready, SeqCst);
    MAILBOX.signal(LINK);
}

/// # Safety
/// `data` is null, or points to `size_bytes` bytes.
pub unsafe extern "C" fn on_msg_received(data: *const u8, size_bytes: usize) {
    let frame = if data.is_null() {
        &[]
    } else {
        // SAFETY: the caller promises the bytes, and they are not kept past this call.
        unsafe { core::slice::from_raw_parts(data, size_bytes) }
    };
    if let Some(command) = accept(frame) {
        post(Event::Command(command));
    }
}

/// Not inlined, so that the stack for the tag is given back before the app runs.
#[inline(never)]
fn accept(frame: &[u8]) -> Option<Command> {
    App::accept(&mut Board::get()?, frame, head::command_key().as_ref())
}

pub extern "C" fn on_msg_sent(_id: u32) {
    post(Event::Sent);
}

pub extern "C" fn on_send_error(_id: u32, _error: c_int) {
    post(Event::SendError);
}

pub extern "C" fn on_timer() {
    MAILBOX.signal(TICK);
}

/// Tells the twin for how long it may leave out ticks. This is not in the board's flash.
///
/// # Safety
/// No callback is running.
#[unsafe(no_mangle)]
#[cfg_attr(target_arch = "arm", unsafe(link_section = ".twin"))]
unsafe extern "C" fn sidetwin_idle_ms(now_ms: u32, sensors: bool, button: bool) -> u32 {
    // SAFETY: the caller promises that nobody else uses the mailbox.
    let running = unsafe { MAILBOX.peek() };
    running.map_or(0, |Running(app)| app.idle_ms(now_ms, Changed { sensors, button }))
}

/// Nothing calls the function, so the compiler would drop it.
#[used]
#[cfg_attr(target_arch = "arm", unsafe(link_section = ".twin.keep"))]
static IDLE_MS: unsafe extern "C" fn(u32, bool, bool) -> u32 = sidetwin_idle_ms;

/// The output functions last only for this call, so a shell line cannot be queued.
///
/// # Safety
/// `command` and `args` are null or C strings.
pub unsafe extern "C" fn on_shell_cmd(
    command: *const c_char,
    args: *const c_char,
    print: Option<Printf>,
    error: Option<Printf>,
) -> c_int {
    let (Some(mut board), Some(print), Some(error)) = (Board::get(), print, error) else {
        return FAILED;
    };
    let mut shell = Shell { print, error };
    let bytes = |text: *const c_char| {
        // SAFETY: the caller promises a C string, and it is not kept past this call.
        if text.is_null() { &[] } else { unsafe { CStr::from_ptr(text) }.to_bytes() }
    };
    let (command, args) = (bytes(command), bytes(args));
    match MAILBOX.try_with(|Running(app)| app.on_shell(&mut board, &mut shell, command, args)) {
        Some(true) => 0,
        Some(false) => FAILED,
        None => {
            shell.error(c"The app is busy; try again");
            FAILED
        }
    }
}
