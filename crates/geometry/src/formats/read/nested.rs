//! Parses the nested JSON arrays of numbers in GeoJSON and CityJSON, whose depth depends on the
//! geometry's type. serde_json limits the depth.

use std::marker::PhantomData;

use polytope_kernel::limits::Polled;
use serde::Deserialize;
use serde::de::{Deserializer, Error, IntoDeserializer, SeqAccess, Visitor};

/// A JSON number, or an array of such values nested to any depth.
pub enum Nested<T> {
    Leaf(T),
    List(Vec<Self>),
}

impl<T: Copy> Nested<T> {
    pub fn leaf(&self) -> Option<T> {
        match self {
            Self::Leaf(number) => Some(*number),
            Self::List(_) => None,
        }
    }

    pub fn items(&self) -> Option<impl Iterator<Item = &Self>> {
        match self {
            Self::Leaf(_) => None,
            Self::List(items) => Some(items.iter().polled()),
        }
    }

    /// Whether the value contains no number at any depth.
    pub fn is_empty(&self) -> bool {
        self.items()
            .is_some_and(|mut items| items.all(Self::is_empty))
    }
}

struct NestedVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for NestedVisitor<T> {
    type Value = Nested<T>;

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("a number or an array")
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<Nested<T>, E> {
        T::deserialize(number.into_deserializer()).map(Nested::Leaf)
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<Nested<T>, E> {
        T::deserialize(number.into_deserializer()).map(Nested::Leaf)
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<Nested<T>, E> {
        T::deserialize(number.into_deserializer()).map(Nested::Leaf)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Nested<T>, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose())
            .polled()
            .collect::<Result<_, _>>()
            .map(Nested::List)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Nested<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NestedVisitor(PhantomData))
    }
}
