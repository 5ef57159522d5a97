use sidetwin_bilateral::*;

pub const OWN: Address = [2, 0, 0, 0, 0, 1];
pub const PEER: Address = [2, 0, 0, 0, 0, 2];
pub const PHONE: Address = [2, 0, 0, 0, 0, 3];
pub const KEY: Key = [7; 16];
pub const VERSION: Version = Version { hash: 1, number: [1, 0, 0], strictness: Strictness::Strict };

/// Remembers what the unit did, with the time in ms.
#[derive(Default)]
pub struct Board {
    pub now_ms: i64,
    pub drives: Vec<(i64, Drive)>,
    pub sent: Vec<(i64, Vec<u8>)>,
    pub adverts: Vec<(i64, Option<Advert>)>,
    pub scans: Vec<(i64, bool)>,
    pub feeds: Vec<i64>,
    pub notes: Vec<(i64, Note)>,
    pub record: Vec<u8>,
    pub target: Option<Address>,
    pub slept_ms: Option<i64>,
}

impl Port for Board {
    fn drive(&mut self, drive: Drive) {
        self.drives.push((self.now_ms, drive));
    }
    fn coast(&mut self) {}
    fn back_emf_adc_mv(&mut self) -> Option<u16> {
        Some(2600)
    }
    fn battery_mv(&mut self) -> u16 {
        3960
    }
    fn feed_watchdog(&mut self) {
        self.feeds.push(self.now_ms);
    }
    fn save(&mut self, record: &[u8]) {
        self.record = record.to_vec();
    }
    fn sleep(&mut self) {
        self.slept_ms = Some(self.now_ms);
    }
    fn advertise(&mut self, data: Option<&[u8]>) {
        self.adverts.push((self.now_ms, data.map(|data| Advert::decode(data).unwrap())));
    }
    fn scan(&mut self, on: bool) {
        self.scans.push((self.now_ms, on));
    }
    fn connect(&mut self, to: Option<Address>) {
        self.target = to;
    }
    fn disconnect(&mut self, _: Address) {}
    fn offer(&mut self, _: Address, _: Offer) {}
    fn send(&mut self, _: Address, pdu: &[u8]) {
        self.sent.push((self.now_ms, pdu.to_vec()));
    }
    fn backlog(&self, _: Address) -> usize {
        0
    }
    fn note(&mut self, note: Note) {
        self.notes.push((self.now_ms, note));
    }
    fn log(&mut self, _: DataPoint) {}
}

pub struct Rig {
    pub unit: Unit,
    pub board: Board,
    now_us: i64,
}

pub fn bonded() -> Stored {
    let bond = |address| Some(Bond { address, key: KEY });
    Stored { peer: bond(PEER), app: bond(PHONE), ..Stored::default() }
}

impl Rig {
    pub fn boot(record: &[u8], slept_s: u32) -> Self {
        let config = Config {
            address: OWN,
            version: VERSION,
            timing: Timing::Guarded,
            lone_motor: true,
            cutoff_mv: 3200,
        };
        let mut board = Board { record: record.to_vec(), ..Board::default() };
        Self { unit: Unit::boot(config, record, slept_s, false, &mut board), board, now_us: 0 }
    }

    pub fn with_phone() -> Self {
        let mut rig = Self::boot(&bonded().encode(), 0);
        rig.act(|unit, now, board| unit.on_connected(now, PHONE, board));
        rig.act(|unit, now, board| unit.on_secured(now, PHONE, Some(KEY), board));
        rig
    }

    /// Elected at time 0. The unit has 80 %, so the peer's charge decides its role.
    pub fn elected(peer_percent: u8) -> Self {
        let mut rig = Self::boot(&bonded().encode(), 0);
        rig.act(|unit, now, board| unit.on_connected(now, PEER, board));
        rig.hear(Packet::Version(VERSION));
        rig.hear(Packet::Verdict(Verdict::Exact));
        rig.act(|unit, now, board| unit.on_secured(now, PEER, Some(KEY), board));
        rig.hear(Packet::Hello(Hello {
            battery_percent: peer_percent,
            serving: false,
            session_ms: 0,
        }));
        rig
    }

    pub fn act(&mut self, act: impl FnOnce(&mut Unit, i64, &mut Board)) {
        act(&mut self.unit, self.now_us, &mut self.board);
        self.until(self.board.now_ms);
    }

    pub fn hear(&mut self, packet: Packet) {
        self.act(|unit, now, board| unit.on_pdu(now, PEER, &packet.encode(), board));
    }

    pub fn until(&mut self, until_ms: i64) {
        let mut polls_at_once = 0;
        while self.board.slept_ms.is_none() && self.unit.deadline_us() <= until_ms * 1000 {
            polls_at_once =
                if self.unit.deadline_us() > self.now_us { 0 } else { polls_at_once + 1 };
            assert!(polls_at_once < 10, "the deadline stays in the past");
            self.now_us = self.now_us.max(self.unit.deadline_us());
            self.board.now_ms = self.now_us / 1000;
            self.unit.poll(self.now_us, &mut self.board);
        }
        (self.now_us, self.board.now_ms) = (until_ms * 1000, until_ms);
    }

    pub fn hold(&mut self, time_ms: i64) {
        self.act(|unit, now, board| unit.on_button(now, true, board));
        self.until(self.board.now_ms + time_ms);
        self.act(|unit, now, board| unit.on_button(now, false, board));
    }

    /// The answer to the phone's request, both in hex.
    pub fn ask(&mut self, request: &str) -> String {
        let pdu = hex::decode(request.replace(' ', "")).unwrap();
        self.board.sent.clear();
        self.act(|unit, now, board| unit.on_pdu(now, PHONE, &pdu, board));
        hex::encode(&self.board.sent[0].1)
    }

    pub fn messages(&self, wanted: Command) -> Vec<(i64, Message)> {
        let message = |(at, pdu): &(i64, Vec<u8>)| match Packet::decode(pdu) {
            Some(Packet::Message(message)) if message.command == wanted => Some((*at, message)),
            _ => None,
        };
        self.board.sent.iter().filter_map(message).collect()
    }

    pub fn stored(&self) -> Stored {
        Stored::decode(&self.board.record).unwrap()
    }
}
