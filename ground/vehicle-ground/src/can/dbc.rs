//! Decodes frames by a DBC file.

use std::collections::HashMap;
use std::path::Path;

use can_dbc::{
    ByteOrder, Dbc, DbcError, Message, MultiplexIndicator, Signal, SignalExtendedValueType,
    ValueType,
};
use encoding_rs::WINDOWS_1252;
use vehicle_log::can::Frame as Record;
use vehicle_support::{Error, Result, Text, files};

use super::Frame;

const MAX_BYTES: u64 = 16 << 20;
/// How many multiplexers may depend on each other.
const MAX_DEPTH: usize = 8;

pub struct Database {
    dbc: Dbc,
    /// Each message's index, by its identifier with bit 31 for an extended one.
    by_id: HashMap<u32, usize>,
}

/// A signal's bits, unless the frame is too short for them.
fn raw_value(signal: &Signal, data: &[u8]) -> Option<u64> {
    let mut bytes = [0; 8];
    bytes.get_mut(..data.len())?.copy_from_slice(data);
    let size = Some(signal.size).filter(|size| (1..=64).contains(size))?;
    // A big-endian signal starts at its top bit, and goes down each byte.
    let is_big = signal.byte_order == ByteOrder::BigEndian;
    let first = if is_big { signal.start_bit ^ 7 } else { signal.start_bit };
    let end = first.checked_add(size).filter(|&end| end <= 8 * data.len() as u64)?;
    let shifted = match is_big {
        true => u64::from_be_bytes(bytes) >> (64 - end),
        false => u64::from_le_bytes(bytes) >> first,
    };
    Some(shifted & u64::MAX >> (64 - size))
}

impl Database {
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = files::read_limited(path, MAX_BYTES)?;
        // Vector's tools, whose format this is, write Windows-1252.
        let text = Text::decode(path, Path::new(""), &bytes).or_else(|_| {
            Text::decode(path, Path::new(""), WINDOWS_1252.decode(&bytes).0.as_bytes())
        })?;
        let dbc = Dbc::try_from(text.content.as_str()).map_err(|cause| match cause {
            DbcError::Pest(cause) => {
                let at = format!("{:?}", cause.location);
                let at = at.split(|c: char| !c.is_ascii_digit()).find_map(|it| it.parse().ok());
                text.place(at.unwrap_or(0)..text.content.len()).error("this is not DBC's syntax")
            }
            cause => Error::new(format!("{}: {cause}", text.name)),
        })?;
        if dbc.messages.is_empty() {
            return Err(Error::new(format!("{} describes no message", text.name)));
        }
        let by_id = dbc.messages.iter().zip(0..).map(|(it, index)| (it.id.raw(), index)).collect();
        Ok(Self { dbc, by_id })
    }

    /// The message's name and its signals, if the file knows the frame.
    pub fn decode(&self, frame: &Frame) -> Option<String> {
        let id = frame.id | u32::from(frame.has(Record::EXTENDED)) << 31;
        let index = self.by_id.get(&id).filter(|_| !frame.has(Record::ERROR))?;
        let message = &self.dbc.messages[*index];
        let mut text = message.name.clone();
        let is_shown = |signal: &&Signal| {
            !frame.has(Record::REMOTE) && self.is_present(message, signal, &frame.data, MAX_DEPTH)
        };
        for signal in message.signals.iter().filter(is_shown) {
            let value = raw_value(signal, &frame.data).map(|raw| self.value(message, signal, raw));
            text += &format!(" {}={}", signal.name, value.as_deref().unwrap_or("?"));
        }
        Some(text.replace(char::is_control, "?"))
    }

    fn is_present(&self, message: &Message, signal: &Signal, data: &[u8], depth: usize) -> bool {
        let (MultiplexIndicator::MultiplexedSignal(own)
        | MultiplexIndicator::MultiplexorAndMultiplexedSignal(own)) = signal.multiplexer_indicator
        else {
            return true;
        };
        let mut rules = self.dbc.extended_multiplex.iter();
        let rule = rules.find(|it| it.message_id == message.id && it.signal_name == signal.name);
        let switch = message.signals.iter().find(|it| match rule {
            Some(rule) => it.name == rule.multiplexor_signal_name,
            None => it.multiplexer_indicator == MultiplexIndicator::Multiplexor,
        });
        let switch = switch.filter(|it| depth > 0 && self.is_present(message, it, data, depth - 1));
        switch.and_then(|switch| raw_value(switch, data)).is_some_and(|value| match rule {
            Some(rule) => {
                rule.mappings.iter().any(|it| (it.min_value..=it.max_value).contains(&value))
            }
            None => value == own,
        })
    }

    fn value(&self, message: &Message, signal: &Signal, raw: u64) -> String {
        let unused = 64 - signal.size;
        let integer = match signal.value_type {
            ValueType::Signed => i128::from((raw << unused) as i64 >> unused),
            ValueType::Unsigned => i128::from(raw),
        };
        let names = self.dbc.value_descriptions_for_signal(message.id, &signal.name);
        if let Some(name) = names.into_iter().flatten().find(|it| i128::from(it.id) == integer) {
            return format!("\"{}\"", name.description);
        }
        let number = match self.dbc.extended_value_type_for_signal(message.id, &signal.name) {
            Some(SignalExtendedValueType::IEEEfloat32Bit) => f32::from_bits(raw as u32).into(),
            Some(SignalExtendedValueType::IEEEdouble64bit) => f64::from_bits(raw),
            _ if (signal.factor, signal.offset) == (1.0, 0.0) => {
                return format!("{integer}{}", signal.unit);
            }
            _ => integer as f64,
        };
        // Fourteen digits hide the rounding of a factor such as 0.1.
        let value = number * signal.factor + signal.offset;
        format!("{}{}", format!("{value:.13e}").parse().unwrap_or(value), signal.unit)
    }
}
