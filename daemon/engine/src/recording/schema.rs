//! The protobuf schemas that a recording carries, so that any MCAP viewer can decode it.

use prost::Message;
use prost_types::field_descriptor_proto::{Label, Type as Field};
use prost_types::{DescriptorProto, FieldDescriptorProto, FileDescriptorProto, FileDescriptorSet};
use tickrig_hysysj::Type;
use tickrig_hysysj::generate::Identifiers;

use super::row::field_number;
use super::{Layout, Topic};

const PACKAGE: &str = "tickrig.recording.v1";
const MODEL_PACKAGE: &str = "tickrig.model";

/// A channel's message name, and the encoded files that define it.
pub(super) fn of(topic: Topic, layout: &Layout) -> (String, Vec<u8>) {
    let all = FileDescriptorSet::decode(tickrig_proto::DESCRIPTORS).expect("the build made it");
    let recording = all.file.into_iter().find(|file| file.package() == PACKAGE).expect("the build made it");
    let mut file = vec![FileDescriptorProto { source_code_info: None, ..recording }];
    let name = match topic {
        Topic::Setup => format!("{PACKAGE}.Setup"),
        Topic::Events => format!("{PACKAGE}.Event"),
        Topic::End => format!("{PACKAGE}.End"),
        Topic::Can => format!("{PACKAGE}.CanFrame"),
        Topic::Ticks => {
            file.push(model_file(&file[0], layout));
            format!("{MODEL_PACKAGE}.Tick")
        }
    };
    (name, FileDescriptorSet { file }.encode_to_vec())
}

/// `Tick` again, with a field for each of this model's signals.
fn model_file(recording: &FileDescriptorProto, layout: &Layout) -> FileDescriptorProto {
    let mut identifiers = Identifiers::default();
    let names: Vec<String> = layout.signals.iter().map(|signal| identifiers.make(&signal.name)).collect();
    let message = |name: &str, type_of: &dyn Fn(usize) -> Option<Field>| {
        let field = |(index, name): (usize, &String)| {
            Some(FieldDescriptorProto {
                name: Some(name.clone()),
                json_name: Some(name.clone()),
                number: Some(field_number(index) as i32),
                label: Some(Label::Optional.into()),
                r#type: Some(type_of(index)?.into()),
                ..FieldDescriptorProto::default()
            })
        };
        DescriptorProto {
            name: Some(name.into()),
            field: names.iter().enumerate().filter_map(field).collect(),
            ..DescriptorProto::default()
        }
    };
    let present = message("Present", &|index| layout.signals[index].is_signal.then_some(Field::Bool));
    let values = message("Values", &|index| {
        layout.signals[index].ty.map(|ty| match ty {
            Type::Boolean => Field::Bool,
            Type::Int => Field::Sint64,
            Type::Ratio | Type::Real => Field::Double,
        })
    });
    let mut tick =
        recording.message_type.iter().find(|message| message.name() == "Tick").expect("the build made it").clone();
    for field in &mut tick.field {
        if let Some(inner) =
            [&present, &values].into_iter().find(|inner| inner.name().eq_ignore_ascii_case(field.name()))
        {
            (field.r#type, field.type_name) =
                (Some(Field::Message.into()), Some(format!(".{MODEL_PACKAGE}.{}", inner.name())));
        }
    }
    // It has no `syntax`, which means proto2. That allows names that differ only in case.
    FileDescriptorProto {
        name: Some("tickrig/model.proto".into()),
        package: Some(MODEL_PACKAGE.into()),
        dependency: vec![recording.name().into()],
        message_type: vec![tick, present, values],
        ..FileDescriptorProto::default()
    }
}
