//! Reads a step that may be wrapped in `When`, for a system whose step type knows nothing of that.

use std::fmt;
use std::marker::PhantomData;

use serde::de::value::StrDeserializer;
use serde::de::{
    DeserializeOwned, DeserializeSeed, EnumAccess, Error, SeqAccess, VariantAccess, Visitor,
};
use serde::{Deserialize, Deserializer, forward_to_deserialize_any};

pub(crate) const WHEN: &str = "When";

/// A step as a file has it.
pub(crate) struct Written<Step> {
    /// Those of the `When`s around it, the outermost first.
    pub conditions: Vec<String>,
    pub step: Step,
}

impl<'de, Step: DeserializeOwned> Deserialize<'de> for Written<Step> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_enum("Step", &[], StepVisitor(PhantomData))
    }
}

struct StepVisitor<Step>(PhantomData<Step>);

impl<'de, Step: DeserializeOwned> Visitor<'de> for StepVisitor<Step> {
    type Value = Written<Step>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a condition and a step")
    }

    fn visit_enum<A: EnumAccess<'de>>(self, data: A) -> Result<Self::Value, A::Error> {
        let (name, arguments) = data.variant_seed(Name)?;
        if name == WHEN {
            return arguments.tuple_variant(2, self);
        }
        Ok(Written { conditions: Vec::new(), step: Step::deserialize(Named { name, arguments })? })
    }

    /// Reads the arguments of `When`.
    fn visit_seq<A: SeqAccess<'de>>(self, mut arguments: A) -> Result<Self::Value, A::Error> {
        let incomplete = || Error::custom("`When` takes a condition and a step");
        let condition = arguments.next_element()?.ok_or_else(incomplete)?;
        let mut inner: Written<Step> = arguments.next_element()?.ok_or_else(incomplete)?;
        inner.conditions.insert(0, condition);
        Ok(inner)
    }
}

/// Reads the name of a variant.
struct Name;

impl<'de> DeserializeSeed<'de> for Name {
    type Value = String;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<String, D::Error> {
        deserializer.deserialize_identifier(self)
    }
}

impl Visitor<'_> for Name {
    type Value = String;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the name of a step")
    }

    fn visit_str<E: Error>(self, name: &str) -> Result<String, E> {
        Ok(name.to_owned())
    }
}

/// A variant whose name has been read already, offered again to the system's own enum.
struct Named<A> {
    name: String,
    arguments: A,
}

impl<'de, A: VariantAccess<'de>> Deserializer<'de> for Named<A> {
    type Error = A::Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, A::Error> {
        visitor.visit_enum(self)
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option
        unit unit_struct newtype_struct seq tuple tuple_struct map struct enum identifier ignored_any
    }
}

impl<'de, A: VariantAccess<'de>> EnumAccess<'de> for Named<A> {
    type Error = A::Error;
    type Variant = A;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, A), A::Error> {
        Ok((seed.deserialize(StrDeserializer::new(&self.name))?, self.arguments))
    }
}
