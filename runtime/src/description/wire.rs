//! The encoding of a program's description. Writer and reader are always the same build.

use std::sync::Arc;

#[derive(Default)]
pub(crate) struct Writer {
    pub bytes: Vec<u8>,
    /// The constant tables that have been written, in order.
    tables: Vec<Arc<[i64]>>,
}

pub(crate) struct Reader<'a> {
    bytes: &'a [u8],
    /// The constant tables that have been read, in order.
    tables: Vec<Arc<[i64]>>,
}

impl Reader<'_> {
    pub fn new(bytes: &[u8]) -> Reader<'_> {
        Reader { bytes, tables: Vec::new() }
    }
}

pub(crate) trait Wire: Sized {
    fn write(&self, writer: &mut Writer);
    fn read(reader: &mut Reader<'_>) -> Self;
}

/// Seven bits a byte, least significant first.
impl Wire for u64 {
    fn write(&self, writer: &mut Writer) {
        let mut rest = *self;
        while rest >= 0x80 {
            writer.bytes.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        writer.bytes.push(rest as u8);
    }

    fn read(reader: &mut Reader<'_>) -> u64 {
        let length = reader.bytes.iter().take_while(|byte| **byte >= 0x80).count() + 1;
        let digits = reader.bytes.split_off(..length).expect("a whole number");
        digits.iter().rev().fold(0, |value, digit| value << 7 | u64::from(digit & 0x7f))
    }
}

macro_rules! integers {
    ($($type:ty),*) => {$(
        impl Wire for $type {
            fn write(&self, writer: &mut Writer) {
                (*self as u64).write(writer);
            }

            fn read(reader: &mut Reader<'_>) -> Self {
                u64::read(reader) as $type
            }
        }
    )*};
}

integers!(u8, u32, usize, i64);

impl Wire for bool {
    fn write(&self, writer: &mut Writer) {
        u8::from(*self).write(writer);
    }

    fn read(reader: &mut Reader<'_>) -> bool {
        u8::read(reader) != 0
    }
}

impl Wire for String {
    fn write(&self, writer: &mut Writer) {
        self.len().write(writer);
        writer.bytes.extend(self.as_bytes());
    }

    fn read(reader: &mut Reader<'_>) -> String {
        let length = usize::read(reader);
        String::from_utf8_lossy(reader.bytes.split_off(..length).expect("a whole string"))
            .into_owned()
    }
}

impl<T: Wire> Wire for Vec<T> {
    fn write(&self, writer: &mut Writer) {
        self.len().write(writer);
        self.iter().for_each(|item| item.write(writer));
    }

    fn read(reader: &mut Reader<'_>) -> Self {
        (0..usize::read(reader)).map(|_| T::read(reader)).collect()
    }
}

impl<T: Wire> Wire for Option<T> {
    fn write(&self, writer: &mut Writer) {
        self.is_some().write(writer);
        self.iter().for_each(|item| item.write(writer));
    }

    fn read(reader: &mut Reader<'_>) -> Self {
        bool::read(reader).then(|| T::read(reader))
    }
}

impl<T: Wire> Wire for Box<T> {
    fn write(&self, writer: &mut Writer) {
        T::write(self, writer);
    }

    fn read(reader: &mut Reader<'_>) -> Self {
        Box::new(T::read(reader))
    }
}

/// A constant table is its index, and its first occurrence is followed by its elements. So all terms share one copy.
impl Wire for Arc<[i64]> {
    fn write(&self, writer: &mut Writer) {
        let index = writer.tables.iter().position(|table| Arc::ptr_eq(table, self));
        index.unwrap_or(writer.tables.len()).write(writer);
        if index.is_none() {
            writer.tables.push(self.clone());
            self.len().write(writer);
            self.iter().for_each(|element| element.write(writer));
        }
    }

    fn read(reader: &mut Reader<'_>) -> Self {
        let index = usize::read(reader);
        if index == reader.tables.len() {
            let table = (0..usize::read(reader)).map(|_| i64::read(reader)).collect();
            reader.tables.push(table);
        }
        reader.tables[index].clone()
    }
}

/// Declares a struct, or an enum with named fields, that is encoded field by field.
macro_rules! wire {
    ($(#[$meta:meta])* pub struct $name:ident {
        $($(#[$field_meta:meta])* pub $field:ident: $type:ty,)*
    }) => {
        $(#[$meta])* pub struct $name { $($(#[$field_meta])* pub $field: $type,)* }

        impl Wire for $name {
            fn write(&self, writer: &mut $crate::description::wire::Writer) {
                $(self.$field.write(writer);)*
            }

            fn read(reader: &mut $crate::description::wire::Reader<'_>) -> Self {
                $name { $($field: Wire::read(reader),)* }
            }
        }
    };
    ($(#[$meta:meta])* pub enum $name:ident {
        $($(#[$variant_meta:meta])* $variant:ident $({ $($field:ident: $type:ty),* })?,)*
    }) => {
        $(#[$meta])* pub enum $name { $($(#[$variant_meta])* $variant $({ $($field: $type),* })?,)* }

        const _: () = {
            enum Tag { $($variant,)* }

            impl Wire for $name {
                fn write(&self, writer: &mut $crate::description::wire::Writer) {
                    match self {$(
                        $name::$variant $({ $($field),* })? => {
                            (Tag::$variant as u8).write(writer);
                            $($($field.write(writer);)*)?
                        }
                    )*}
                }

                fn read(reader: &mut $crate::description::wire::Reader<'_>) -> Self {
                    let tag = u8::read(reader);
                    $(if tag == Tag::$variant as u8 {
                        return $name::$variant $({ $($field: Wire::read(reader)),* })?;
                    })*
                    unreachable!("no variant has tag {tag}")
                }
            }
        };
    };
}

pub(crate) use wire;
