//! Splits a scenario's fields, as they are read, into the engine's and the system's.
//!
//! Serde's `flatten` would do that too, but it loses RON's enums and the place of an error.

use std::fmt;
use std::marker::PhantomData;

use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeOwned, DeserializeSeed, Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, forward_to_deserialize_any};
use sidetwin_sim_core::{Duration, Instant};

use crate::expect::Expect;
use crate::when::Written;

/// The fields that the engine reads.
pub(crate) const COMMON_FIELDS: [&str; 7] =
    ["name", "seed", "duration", "strict", "steps", "expect", "violates"];

/// A scenario file, as read.
pub(crate) struct File<Fields, Step> {
    pub name: Option<String>,
    pub seed: u64,
    pub duration: Duration,
    pub strict: bool,
    pub steps: Vec<(Instant, Step)>,
    /// For each step, the conditions of the `When`s around it.
    pub conditions: Vec<Vec<String>>,
    pub expect: Vec<Expect>,
    pub violates: Vec<String>,
    pub own: Fields,
}

/// Reads a [`File`] that begins with this name.
pub(crate) struct FileSeed<Fields, Step>(pub &'static str, pub PhantomData<(Fields, Step)>);

/// The common fields that have been met so far.
struct Common<Step> {
    name: Option<Option<String>>,
    seed: Option<u64>,
    duration: Option<Duration>,
    strict: Option<bool>,
    steps: Option<Vec<(Instant, Written<Step>)>>,
    expect: Option<Vec<Expect>>,
    violates: Option<Vec<String>>,
}

impl<'de, Fields: DeserializeOwned, Step: DeserializeOwned> DeserializeSeed<'de>
    for FileSeed<Fields, Step>
{
    type Value = File<Fields, Step>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_struct(self.0, &COMMON_FIELDS, self)
    }
}

impl<'de, Fields: DeserializeOwned, Step: DeserializeOwned> Visitor<'de>
    for FileSeed<Fields, Step>
{
    type Value = File<Fields, Step>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the fields of a scenario")
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
        let common = Common {
            name: None,
            seed: None,
            duration: None,
            strict: None,
            steps: None,
            expect: None,
            violates: None,
        };
        let mut splitter = Splitter { map, common, own_fields: &[] };
        let own = Fields::deserialize(&mut splitter)?;
        let Common { name, seed, duration, strict, steps, expect, violates } = splitter.common;
        let unwrap = |(at, Written { conditions, step })| ((at, step), conditions);
        let (steps, conditions) = steps.into_iter().flatten().map(unwrap).unzip();
        Ok(File {
            name: name.flatten(),
            seed: seed.unwrap_or(1),
            duration: duration.ok_or_else(|| Error::missing_field("duration"))?,
            strict: strict.unwrap_or(false),
            steps,
            conditions,
            expect: expect.unwrap_or_default(),
            violates: violates.unwrap_or_default(),
            own,
        })
    }
}

/// Shows the system's struct a map without the common fields, and keeps those.
struct Splitter<A, Step> {
    map: A,
    common: Common<Step>,
    own_fields: &'static [&'static str],
}

impl<'de, A: MapAccess<'de>, Step: DeserializeOwned> Splitter<A, Step> {
    /// Reads common fields until it meets one of the system's, or the end.
    fn next_own_name(&mut self) -> Result<Option<&'static str>, A::Error> {
        fn fill<'de, A: MapAccess<'de>, T: Deserialize<'de>>(
            map: &mut A,
            name: &'static str,
            slot: &mut Option<T>,
        ) -> Result<(), A::Error> {
            if slot.is_some() {
                return Err(Error::duplicate_field(name));
            }
            *slot = Some(map.next_value()?);
            Ok(())
        }
        let (map, common) = (&mut self.map, &mut self.common);
        while let Some(name) = map.next_key_seed(FieldName(self.own_fields))? {
            match name {
                "name" => fill(map, name, &mut common.name)?,
                "seed" => fill(map, name, &mut common.seed)?,
                "duration" => fill(map, name, &mut common.duration)?,
                "strict" => fill(map, name, &mut common.strict)?,
                "steps" => fill(map, name, &mut common.steps)?,
                "expect" => fill(map, name, &mut common.expect)?,
                "violates" => fill(map, name, &mut common.violates)?,
                _ => return Ok(Some(name)),
            }
        }
        Ok(None)
    }
}

impl<'de, A: MapAccess<'de>, Step: DeserializeOwned> MapAccess<'de> for Splitter<A, Step> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, A::Error> {
        self.next_own_name()?.map(|name| seed.deserialize(StrDeserializer::new(name))).transpose()
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        self.map.next_value_seed(seed)
    }
}

impl<'de, A: MapAccess<'de>, Step: DeserializeOwned> Deserializer<'de> for &mut Splitter<A, Step> {
    type Error = A::Error;

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, A::Error> {
        if let Some(name) = fields.iter().find(|name| COMMON_FIELDS.contains(name)) {
            let cause =
                format!("the system's settings have a field `{name}`, which the engine reads");
            return Err(Error::custom(cause));
        }
        self.own_fields = fields;
        visitor.visit_map(self)
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, A::Error> {
        self.next_own_name()?;
        visitor.visit_unit()
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, A::Error> {
        self.deserialize_unit(visitor)
    }

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, A::Error> {
        Err(Error::custom("a system's settings must be `()`, or a struct without `flatten`"))
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option
        newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

/// Reads the name of a common field or of one of these, and refuses any other.
struct FieldName(&'static [&'static str]);

impl<'de> DeserializeSeed<'de> for FieldName {
    type Value = &'static str;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<&'static str, D::Error> {
        deserializer.deserialize_identifier(self)
    }
}

impl Visitor<'_> for FieldName {
    type Value = &'static str;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the name of a field")
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<&'static str, E> {
        let known = COMMON_FIELDS.iter().chain(self.0).find(|known| **known == name);
        known.copied().ok_or_else(|| E::unknown_field(name, self.0))
    }
}
