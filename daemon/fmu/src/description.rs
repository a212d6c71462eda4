//! What modelDescription.xml says.

use std::collections::HashSet;
use std::ffi::CStr;

use roxmltree::Node;

use crate::error::{EXPORT_AGAIN, Error};
use crate::variable::{self, Variable};
use crate::xml::{self, children, flag, invalid, required, step_size};

const EXPORT_CO_SIMULATION: &str = "export the model as an FMI 2.0 or 3.0 co-simulation FMU";
const TROUBLE_CATEGORIES: [&CStr; 4] = [c"logStatusWarning", c"logStatusDiscard", c"logStatusError", c"logStatusFatal"];

#[derive(Clone, Debug, PartialEq)]
pub struct Description {
    pub fmi_version: String,
    pub model_name: String,
    /// The `guid` of FMI 2.0, or the `instantiationToken` of 3.0.
    pub token: String,
    /// Empty if the FMU does not say.
    pub generation_tool: String,
    /// Of the archive, in lower-case hex.
    pub sha256: String,
    /// In seconds: `fixedInternalStepSize`, or else the default step of an FMU that cannot vary its step.
    pub fixed_step: Option<f64>,
    pub variables: Vec<Variable>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Version {
    Two,
    Three,
}

/// What only the loading of the library needs.
#[derive(Debug)]
pub(crate) struct Interface {
    pub version: Version,
    pub identifier: String,
    pub is_once_per_process: bool,
    /// Those of the standard's log categories for warnings and worse that the FMU has.
    pub trouble_categories: Vec<&'static CStr>,
}

pub(crate) fn read(bytes: &[u8], sha256: String) -> Result<(Description, Interface), Error> {
    let text = xml::decode(bytes)?;
    let document = xml::parse(&text)?;
    let root = document.root_element();
    let root_name = root.tag_name().name();
    if root_name != "fmiModelDescription" {
        return Err(invalid(root, format!("the root element is <{root_name}>, not <fmiModelDescription>")));
    }
    let fmi_version = required(root, "fmiVersion")?.trim();
    let version = version(fmi_version)?;
    let co_simulation = co_simulation(root)?;
    let interface = Interface {
        version,
        identifier: identifier(co_simulation)?,
        is_once_per_process: flag(co_simulation, "canBeInstantiatedOnlyOncePerProcess")?,
        trouble_categories: trouble_categories(root),
    };
    let description = Description {
        fmi_version: fmi_version.to_owned(),
        model_name: required(root, "modelName")?.to_owned(),
        token: required(root, if version == Version::Two { "guid" } else { "instantiationToken" })?.to_owned(),
        generation_tool: root.attribute("generationTool").unwrap_or_default().to_owned(),
        sha256,
        fixed_step: fixed_step(root, co_simulation)?,
        variables: variables(root, version)?,
    };
    Ok((description, interface))
}

fn version(text: &str) -> Result<Version, Error> {
    let numbers: Option<Vec<u32>> = text.split('.').map(|number| number.parse().ok()).collect();
    match numbers.as_deref() {
        Some([2, 0] | [2, 0, _]) => Ok(Version::Two),
        // Minor versions stay compatible. Drafts such as 3.0-beta.2 had other signatures.
        Some([3, _] | [3, _, _]) => Ok(Version::Three),
        Some([1, ..]) => Err(Error::new("the FMU is for FMI 1.0, which is not supported", EXPORT_CO_SIMULATION)),
        _ => Err(Error::new(format!("the FMU is for the unknown FMI version {text:?}"), EXPORT_CO_SIMULATION)),
    }
}

fn co_simulation<'a, 'text>(root: Node<'a, 'text>) -> Result<Node<'a, 'text>, Error> {
    children(root, "CoSimulation").next().ok_or_else(|| {
        let has = |name| children(root, name).next().is_some();
        let message = match (has("ModelExchange"), has("ScheduledExecution")) {
            (true, false) => "the FMU is for model exchange only, so it has no solver of its own",
            (false, true) => "the FMU is for scheduled execution only",
            _ => "the FMU has no co-simulation interface",
        };
        Error::new(message, EXPORT_CO_SIMULATION)
    })
}

/// It becomes part of a path, so it must not be able to name another folder.
fn identifier(co_simulation: Node) -> Result<String, Error> {
    let text = required(co_simulation, "modelIdentifier")?;
    let is_plain = text.starts_with(|first: char| !first.is_ascii_digit())
        && text.chars().all(|character| character.is_ascii_alphanumeric() || character == '_');
    if !is_plain {
        return Err(Error::new(format!("the modelIdentifier {text:?} is not a plain C identifier"), EXPORT_AGAIN));
    }
    Ok(text.to_owned())
}

fn trouble_categories(root: Node) -> Vec<&'static CStr> {
    let declared = || children(root, "LogCategories").flat_map(|list| children(list, "Category"));
    let is_declared = |name: &&CStr| declared().any(|category| category.attribute("name") == name.to_str().ok());
    TROUBLE_CATEGORIES.into_iter().filter(is_declared).collect()
}

fn fixed_step(root: Node, co_simulation: Node) -> Result<Option<f64>, Error> {
    if let Some(step) = step_size(co_simulation, "fixedInternalStepSize")? {
        return Ok(Some(step));
    }
    let can_vary = flag(co_simulation, "canHandleVariableCommunicationStepSize")?;
    match children(root, "DefaultExperiment").next() {
        Some(experiment) if !can_vary => step_size(experiment, "stepSize"),
        _ => Ok(None),
    }
}

fn variables(root: Node, version: Version) -> Result<Vec<Variable>, Error> {
    let mut variables = Vec::new();
    let mut names = HashSet::new();
    for element in children(root, "ModelVariables").flat_map(|list| list.children()).filter(Node::is_element) {
        for variable in variable::read_with_aliases(element, version)? {
            if !names.insert(variable.name.clone()) {
                return Err(invalid(element, format!("a second variable is named {:?}", variable.name)));
            }
            variables.push(variable);
        }
    }
    Ok(variables)
}
