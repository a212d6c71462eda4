//! Protobuf's JSON mapping, by the descriptors, with field names as in the .proto files.

use std::sync::LazyLock;

use prost::Message;
use prost_reflect::{
    DescriptorPool, DeserializeOptions, DynamicMessage, FieldDescriptor, Kind, MessageDescriptor, MethodDescriptor,
    SerializeOptions,
};
use serde_json::{Map, Value};
use tickrig_hysysj::did_you_mean;
use tonic::Status;

use crate::api::invalid;

static POOL: LazyLock<DescriptorPool> =
    LazyLock::new(|| DescriptorPool::decode(tickrig_proto::DESCRIPTORS).expect("the build made them"));

/// Ticks and times stay far below 2^53, and exact values are strings already.
const STYLE: SerializeOptions =
    SerializeOptions::new().use_proto_field_name(true).skip_default_fields(false).stringify_64_bit_integers(false);

pub fn methods() -> Vec<MethodDescriptor> {
    POOL.get_service_by_name("tickrig.v1.Tickrig").expect("the build made it").methods().collect()
}

/// `None` for text that is not a summary. A later release's may hold more keys.
pub fn summary(json: &str) -> Option<tickrig_proto::v1::Summary> {
    let (descriptor, options) =
        (POOL.get_message_by_name("tickrig.v1.Summary")?, DeserializeOptions::new().deny_unknown_fields(false));
    DynamicMessage::deserialize_with_options(descriptor, &mut serde_json::Deserializer::from_str(json), &options)
        .ok()?
        .transcode_to()
        .ok()
}

pub fn write(descriptor: MessageDescriptor, message: &impl Message) -> String {
    let (mut dynamic, mut text) = (DynamicMessage::new(descriptor), Vec::new());
    dynamic.transcode_from(message).expect("the descriptor is the message's own");
    dynamic.serialize_with_options(&mut serde_json::Serializer::new(&mut text), &STYLE).expect("a Vec grows");
    String::from_utf8(text).expect("JSON is UTF-8")
}

/// A request from a JSON body and from text parameters, which win. An error names its field.
pub fn read<M: Message + Default>(
    descriptor: &MessageDescriptor,
    body: &[u8],
    parameters: impl Iterator<Item = (String, String)>,
) -> Result<M, Status> {
    let parsed = if body.trim_ascii().is_empty() { Ok(Map::new()) } else { serde_json::from_slice(body) };
    let mut object: Map<String, Value> =
        parsed.map_err(|error| invalid("body", format!("it must be a JSON object: {error}")))?;
    for (name, text) in parameters {
        let field = find(descriptor, &name)?;
        let value = match (field.kind(), text.as_str()) {
            _ if field.is_list() => {
                let earlier =
                    object.remove(&name).and_then(|list| if let Value::Array(list) = list { Some(list) } else { None });
                earlier.into_iter().flatten().chain(text.split(',').map(Value::from)).collect()
            }
            (Kind::Bool, "" | "1" | "true") => true.into(),
            (Kind::Bool, "0" | "false") => false.into(),
            _ => text.into(),
        };
        object.insert(name, value);
    }
    // One field at a time, since the library's errors do not say which one was wrong.
    let mut bytes = Vec::new();
    for (name, mut value) in object {
        quote_scalars(&find(descriptor, &name)?, &mut value);
        let alone = Value::Object(Map::from_iter([(name.clone(), value)]));
        bytes.extend(
            DynamicMessage::deserialize(descriptor.clone(), alone)
                .map_err(|error| invalid(&name, error))?
                .encode_to_vec(),
        );
    }
    M::decode(&*bytes).map_err(|error| Status::internal(error.to_string()))
}

fn find(descriptor: &MessageDescriptor, name: &str) -> Result<FieldDescriptor, Status> {
    descriptor.get_field_by_name(name).or_else(|| descriptor.get_field_by_json_name(name)).ok_or_else(|| {
        let fields: Vec<_> = descriptor.fields().collect();
        let names: Vec<&str> = fields.iter().map(FieldDescriptor::name).collect();
        let hint =
            did_you_mean(name, names.iter().copied()).unwrap_or_else(|| format!("there are: {}", names.join(", ")));
        invalid(name, format!("there is no such field; {hint}"))
    })
}

/// Values travel as strings so that they stay exact, but `"value": 2` can only mean one thing.
fn quote_scalars(field: &FieldDescriptor, value: &mut Value) {
    let quote = |value: &mut Value| {
        if value.is_number() || value.is_boolean() {
            *value = value.to_string().into();
        }
    };
    match value {
        Value::Object(entries) if field.is_map() => entries.values_mut().for_each(quote),
        _ if field.name() == "value" || field.name() == "wcrt" => quote(value),
        _ => {}
    }
}
