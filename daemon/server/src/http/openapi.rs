//! An OpenAPI 3.1 document, from the routes and the .proto files' own comments.

use prost_reflect::{FieldDescriptor, FileDescriptor, Kind, MessageDescriptor};
use serde_json::{Map, Value, json};

use super::Route;

fn comment(file: &FileDescriptor, path: &[i32]) -> String {
    let locations = file.file_descriptor_proto().source_code_info.iter().flat_map(|info| &info.location);
    let text =
        locations.filter(|location| location.path == path).find_map(|location| location.leading_comments.as_deref());
    text.unwrap_or_default().lines().map(|line| line.strip_prefix(' ').unwrap_or(line)).collect::<Vec<_>>().join("\n")
}

#[derive(Default)]
struct Schemas(Map<String, Value>);

impl Schemas {
    fn reference(&mut self, message: &MessageDescriptor) -> Value {
        if !self.0.contains_key(message.name()) {
            self.0.insert(message.name().into(), Value::Null);
            self.0[message.name()] = self.object(message, &[]);
        }
        json!({ "$ref": format!("#/components/schemas/{}", message.name()) })
    }

    fn object(&mut self, message: &MessageDescriptor, left_out: &[String]) -> Value {
        let fields = message.fields().filter(|field| !left_out.iter().any(|name| name == field.name()));
        let properties: Map<_, _> = fields.map(|field| (field.name().to_owned(), self.field(&field))).collect();
        json!({ "type": "object", "description": comment(&message.parent_file(), message.path()), "properties": properties })
    }

    fn field(&mut self, field: &FieldDescriptor) -> Value {
        let mut schema = match field.kind() {
            Kind::Message(entry) if field.is_map() => {
                json!({ "type": "object", "additionalProperties": self.field(&entry.map_entry_value_field()) })
            }
            Kind::Message(message) => self.reference(&message),
            Kind::Double | Kind::Float => json!({ "oneOf": [{ "type": "number" }, { "const": "NaN" }] }),
            Kind::Bool => json!({ "type": "boolean" }),
            Kind::String | Kind::Bytes | Kind::Enum(_) => json!({ "type": "string" }),
            Kind::Uint32 => json!({ "type": "integer", "minimum": 0, "maximum": u32::MAX }),
            Kind::Uint64 => json!({ "type": "integer", "minimum": 0 }),
            _ => json!({ "type": "integer" }),
        };
        if field.is_list() {
            schema = json!({ "type": "array", "items": schema });
        }
        let description = comment(&field.parent_file(), field.path());
        if !description.is_empty() {
            schema["description"] = description.into();
        }
        schema
    }

    fn operation(&mut self, Route { verb, path, method }: &Route) -> Value {
        let (input, has_body) = (method.input(), *verb == "post");
        let in_path: Vec<String> = input
            .fields()
            .map(|field| field.name().to_owned())
            .filter(|name| path.contains(&format!("{{{name}}}")))
            .collect();
        let parameters = input.fields().filter_map(|field| {
            let is_in_path = in_path.iter().any(|name| name == field.name());
            let place = if is_in_path { "path" } else { "query" };
            (is_in_path || !has_body).then(
                || json!({ "name": field.name(), "in": place, "required": is_in_path, "schema": self.field(&field) }),
            )
        });
        let parameters: Vec<Value> = parameters.collect();
        let content = match method.name() {
            "FetchRecording" => json!({ "application/octet-stream": {} }),
            "StreamTrace" => json!({ "text/event-stream": { "schema": self.reference(&method.output()) } }),
            _ => json!({ "application/json": { "schema": self.reference(&method.output()) } }),
        };
        let error = json!({ "description": "An error", "content": { "application/json": { "schema": { "$ref": "#/components/schemas/Error" } } } });
        let mut operation = json!({
            "operationId": method.name(),
            "description": comment(&method.parent_file(), method.path()),
            "parameters": parameters,
            "responses": { "200": { "description": "Done", "content": content }, "default": error },
        });
        if has_body {
            operation["requestBody"] =
                json!({ "content": { "application/json": { "schema": self.object(&input, &in_path) } } });
        }
        operation
    }
}

pub fn document(routes: &[Route]) -> Value {
    let (mut schemas, mut paths) = (Schemas::default(), json!({}));
    for route in routes {
        paths[route.path][route.verb] = schemas.operation(route);
    }
    let text = json!({ "type": "string" });
    schemas.0.insert(
        "Error".into(),
        json!({ "type": "object", "required": ["code", "message"], "properties": { "code": text, "message": text } }),
    );
    json!({
        "openapi": "3.1.0",
        "info": { "title": "tickrig", "version": "1" },
        "paths": paths,
        "components": { "schemas": schemas.0, "securitySchemes": { "token": { "type": "http", "scheme": "bearer" } } },
        "security": [{}, { "token": [] }],
    })
}
