//! The IRIs that the database itself gives a meaning to.

macro_rules! vocabulary {
    ($(#[$doc:meta])* $module:ident = $namespace:literal { $($name:ident = $local:literal),* $(,)? } $($extra:item)*) => {
        $(#[$doc])*
        pub mod $module {
            /// The namespace.
            pub const NAMESPACE: &str = $namespace;
            $(
                #[doc = concat!("`", stringify!($module), ":", $local, "`")]
                pub const $name: &str = concat!($namespace, $local);
            )*
            $($extra)*
        }
    };
}

vocabulary! {
    /// RDF's own terms.
    rdf = "http://www.w3.org/1999/02/22-rdf-syntax-ns#" {
        DIR_LANG_STRING = "dirLangString", FIRST = "first", LANG_STRING = "langString", NIL = "nil",
        REIFIES = "reifies", REST = "rest", TYPE = "type", JSON = "JSON", LIST = "List", XML_LITERAL = "XMLLiteral",
        VALUE = "value", LANGUAGE = "language", DIRECTION = "direction",
    }
}

vocabulary! {
    /// RDF Schema.
    rdfs = "http://www.w3.org/2000/01/rdf-schema#" { SUB_CLASS_OF = "subClassOf", }
}

vocabulary! {
    /// The Web Ontology Language.
    owl = "http://www.w3.org/2002/07/owl#" {}
}

vocabulary! {
    /// XML Schema's datatypes.
    xsd = "http://www.w3.org/2001/XMLSchema#" {
        ANY_URI = "anyURI", BOOLEAN = "boolean", DATE = "date", DATE_TIME = "dateTime",
        DAY_TIME_DURATION = "dayTimeDuration",
        DECIMAL = "decimal", DOUBLE = "double", DURATION = "duration", FLOAT = "float", HEX_BINARY = "hexBinary", INTEGER = "integer",
        STRING = "string", TIME = "time", YEAR_MONTH_DURATION = "yearMonthDuration",
    }
}

vocabulary! {
    /// GeoSPARQL's properties and datatypes.
    geo = "http://www.opengis.net/ont/geosparql#" {
        AS_GEO_JSON = "asGeoJSON", AS_GML = "asGML", AS_WKT = "asWKT", GEO_JSON_LITERAL = "geoJSONLiteral",
        GML_LITERAL = "gmlLiteral", HAS_DEFAULT_GEOMETRY = "hasDefaultGeometry", HAS_GEOMETRY = "hasGeometry",
        HAS_SERIALIZATION = "hasSerialization", WKT_LITERAL = "wktLiteral",
    }
}

vocabulary! {
    /// GeoSPARQL's functions, which also read the geometries of nodes.
    geof = "http://www.opengis.net/def/function/geosparql/" {}
}

vocabulary! {
    /// Positions in WGS 84.
    wgs = "http://www.w3.org/2003/01/geo/wgs84_pos#" { LAT = "lat", LONG = "long", }
}

/// All that gives a node a shape: four serializations, the two parts of a position, and two links to a geometry.
pub const SHAPE_PREDICATES: [&str; 8] = [
    geo::AS_WKT,
    geo::AS_GEO_JSON,
    geo::AS_GML,
    geo::HAS_SERIALIZATION,
    wgs::LAT,
    wgs::LONG,
    geo::HAS_DEFAULT_GEOMETRY,
    geo::HAS_GEOMETRY,
];

vocabulary! {
    /// Stardog's special graph names, and its words for rules and search.
    stardog = "tag:stardog:api:" {
        CONTEXT_ALL = "context:all", CONTEXT_DEFAULT = "context:default", CONTEXT_LOCAL = "context:local",
        CONTEXT_NAMED = "context:named", RULE = "rule:SPARQLRule", RULE_CONTENT = "rule:content",
        SEARCH = "search:", SEARCH_SERVICE = "search:textMatch", TEXT_MATCH = "property:textMatch",
    }
    /// The namespace of the empty prefix, and the base of relative IRIs, where none is declared.
    pub const DEFAULT_BASE: &str = "http://api.stardog.com/";
}

/// What a property graph needs beside RDF.
pub mod gremlin {
    /// Gives an element the id that a user chose.
    pub const ID: &str = "tag:edgelore,2026:gremlin:id";
    /// Leads from a quoted triple to a further edge or property with the same triple.
    pub const PARALLEL: &str = "tag:edgelore,2026:gremlin:parallel";
}
