//! The pipes to one Python process. `channel.py` is the other side.
//!
//! A message is two lengths, then JSON, then a body. The body is a call to moto or its answer,
//! which only Python reads.

use std::fs::{File, OpenOptions};
use std::io::{self, BufReader, Read, Write};
use std::path::Path;

use serde_json::Value;

use super::protocol::Reply;

const HEADER_BYTES: usize = 8;

pub(super) struct Line<Out, In> {
    requests: Out,
    replies: BufReader<In>,
}

impl<Out: Write, In: Read> Line<Out, In> {
    pub fn new(requests: Out, replies: In) -> Self {
        Self { requests, replies: BufReader::new(replies) }
    }

    pub fn send(&mut self, request: &Value, body: &[u8]) -> io::Result<()> {
        let mut message = Vec::with_capacity(1024 + body.len());
        message.resize(HEADER_BYTES, 0);
        serde_json::to_writer(&mut message, request)?;
        let lengths = [message.len() - HEADER_BYTES, body.len()];
        for (place, length) in message.chunks_mut(4).zip(lengths) {
            place.copy_from_slice(&u32::try_from(length).map_err(io::Error::other)?.to_le_bytes());
        }
        message.extend(body);
        self.requests.write_all(&message)
    }

    /// Sends a request and waits for the reply.
    pub fn exchange(&mut self, request: &Value, body: &[u8]) -> io::Result<Reply> {
        self.send(request, body)?;
        let (text_bytes, body_bytes) = (self.read_length()?, self.read_length()?);
        let reply: Reply = serde_json::from_slice(&self.read_part(text_bytes)?)?;
        Ok(Reply { body: self.read_part(body_bytes)?, ..reply })
    }

    fn read_length(&mut self) -> io::Result<usize> {
        let mut bytes = [0; 4];
        self.replies.read_exact(&mut bytes)?;
        Ok(u32::from_le_bytes(bytes) as usize)
    }

    fn read_part(&mut self, length: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        self.replies.read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

impl Line<File, File> {
    /// Opens the named pipes in a container's folder.
    pub fn open(folder: &Path) -> io::Result<Self> {
        let open = |name: &str, is_output: bool| {
            // Opening one end waits for the other, which a container that has died never opens.
            let _both_ends = OpenOptions::new().read(true).write(true).open(folder.join(name))?;
            OpenOptions::new().read(!is_output).write(is_output).open(folder.join(name))
        };
        Ok(Self::new(open("requests", true)?, open("replies", false)?))
    }
}
