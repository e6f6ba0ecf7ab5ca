package console

import (
	"encoding"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"
)

// object is a part of an OpenAPI document.
type object = map[string]any

// openAPI describes the API from the routes and from the types of their
// answers, so that the description cannot drift from what is served.
func (c *Console) openAPI(*request) (result, error) {
	paths := object{}
	for _, r := range c.routes() {
		parameters := []object{}
		for _, name := range strings.Fields(r.params) {
			parameters = append(parameters, parameter(name, strings.Contains(r.api, "{"+name+"}")))
		}
		responses := object{"default": response("What went wrong: 400, 403 if triage is off, 404, 413, 500, or 503 if the store is unreachable, or it takes too long or too many rows.", reflect.TypeFor[errorBody]())}
		switch r.answer.(type) {
		case nil:
		case download:
			responses["200"] = object{"description": r.summary, "content": object{"*/*": object{"schema": fileSchema()}}}
		default:
			responses["200"] = answerResponse(r.summary, reflect.TypeOf(r.answer))
		}
		if r.redirects || r.answer == nil {
			responses["303"] = object{"description": "Location holds the address of what was found."}
		}
		operations := object{"get": object{"summary": r.summary, "parameters": parameters, "responses": responses}}
		if r.post != nil {
			operations["post"] = object{"summary": r.summary, "parameters": parameters, "responses": responses, "requestBody": r.post}
		}
		paths[r.api] = operations
	}
	return result{data: object{
		"openapi":    "3.0.3",
		"info":       object{"title": "leakscope", "version": "1", "description": "One data set. Only triage changes it. Times are UTC."},
		"servers":    []object{{"url": apiRoot}},
		"paths":      paths,
		"components": object{"securitySchemes": object{"token": object{"type": "http", "scheme": "bearer"}}},
		"security":   []object{{}, {"token": []string{}}},
	}}, nil
}

func fileSchema() object { return object{"type": "string", "format": "binary"} }

func changeBody() object {
	form := func(value object) object {
		return object{"schema": object{"type": "object", "properties": object{proposeParam: value}}}
	}
	return object{
		"description": fmt.Sprintf("The change, in place of the parameter propose: at most %d MiB, also after decompression.", maxChange>>20),
		"content": object{
			"application/octet-stream":          object{"schema": fileSchema()},
			"application/x-www-form-urlencoded": form(object{"type": "string"}),
			"multipart/form-data":               form(fileSchema()),
		},
	}
}

func actionBody(description string, fields []string) object {
	properties := object{}
	for _, name := range fields {
		properties[name] = object{"type": "string"}
	}
	content := object{"schema": object{"type": "object", "required": []string{"action"}, "properties": properties}}
	return object{"description": description, "content": object{"application/json": content, "application/x-www-form-urlencoded": content}}
}

func parameter(name string, inPath bool) object {
	const moment = " A date, a date and time, Unix seconds, or a duration before now such as 24h."
	choices := func(names ...string) object { return object{"type": "string", "enum": names} }
	description := map[string]string{
		"from": "The first moment." + moment, "to": "The moment after the last. The date of from means the end of that day." + moment, "at": "The moment; by default the end of the data." + moment,
		"kind": "Only incidents of this kind.", "min_severity": "Only incidents of at least this severity.",
		"as": "Only what involves one of these ASes, separated by commas.", "prefix": "A prefix, such as 192.0.2.0/24.",
		"ignored": "Also list the incidents that the ignore list silences.", "sort": "What to sort by.",
		"order": "desc, the default, puts the greatest first.", "began": "Only incidents that began within the time, and not all that were going on in it.",
		"class": "Only incidents of these classes, separated by commas.", "state": "Only incidents in these states, separated by commas: new, acknowledged, dismissed, muted.",
		"source": "The name of a router or collector. For incidents, several may be separated by commas.", "related_offset": "How many of related to skip. An answer has up to 1,000.",
		"otc": "The AS in the Only to Customer attribute.", "aggregator": "The AS in the AGGREGATOR attribute.", "local_as": "The receiver's own AS.",
		"peer_as": "The neighbour's AS; by default the first of the path.", "peer_ip": "The neighbour's address.", "distinguisher": "The route distinguisher of the table.",
		"view": "The table that holds the route.", "collector": "The route is a collector's, and not a router's.",
		"group":  "Only the entries of this group of the watch list.",
		"offset": "How many items to skip.", "limit": "The most items to return.",
		"id": "An incident's ID, or one of its aliases.", "number": "An AS number.", "name": "A report's name.",
		"address": "The first address of the prefix.", "length": "The length of the prefix.",
		"path": "An AS path, neighbour first.", "role": "What the neighbour is to the receiver.",
		"propose": "A change to the RPKI: a Krill delta or ASPA, a SLURM file, CSV rows, or a list of the AS's providers.", "file": "Which advice, in which format.",
		"download": "What to download, in which format.",
		"q":        "A prefix, an address, an AS, a path, a prefix and a path, an incident's ID, or part of the name of an AS or its organisation.",
	}[name]
	schema, special := map[string]object{
		"kind": choices("leak", "hijack"), "min_severity": choices("low", "medium", "high"),
		"sort": choices("score", "start", "peers", "prefixes"), "role": choices("provider", "customer", "peer", "rs", "rs-client"),
		"file":  choices(slices.Sorted(maps.Keys(adviceFiles))...),
		"order": choices("desc", "asc"), "view": choices("pre_policy", "post_policy", "loc_rib", "out_pre_policy", "out_post_policy"),
		"began": {"type": "boolean"}, "collector": {"type": "boolean"}, "download": choices(incidentFileNames()...), "related_offset": {"type": "integer", "minimum": 0},
		"ignored": {"type": "boolean"}, "length": {"type": "integer"}, "offset": {"type": "integer", "minimum": 0},
		"limit": {"type": "integer", "minimum": 1, "maximum": maxLimit, "default": defaultLimit},
	}[name]
	if !special {
		schema = object{"type": "string"}
	}
	place := "query"
	if inPath {
		place = "path"
	}
	return object{"name": name, "in": place, "required": inPath, "description": description, "schema": schema}
}

func response(description string, t reflect.Type) object {
	return object{"description": description, "content": object{"application/json": object{"schema": schemaOf(t)}}}
}

// schemaOf describes what encoding/json makes of a type.
// answerResponse also describes the members that any answer has while the store or the daemon is in trouble.
func answerResponse(description string, t reflect.Type) object {
	schema := schemaOf(t)
	if own, isObject := schema["properties"].(object); isObject {
		all := propertiesOf(reflect.TypeFor[troubles]())
		maps.Copy(all, own)
		schema["properties"] = all
	}
	return object{"description": description, "content": object{"application/json": object{"schema": schema}}}
}

func schemaOf(t reflect.Type) object {
	switch {
	case t.Kind() == reflect.Pointer:
		schema := schemaOf(t.Elem())
		schema["nullable"] = true
		return schema
	case t == reflect.TypeFor[time.Time]():
		return object{"type": "string", "format": "date-time"}
	case t.Kind() == reflect.String, t.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return object{"type": "string"}
	}
	switch t.Kind() {
	case reflect.Bool:
		return object{"type": "boolean"}
	case reflect.Slice:
		return object{"type": "array", "nullable": true, "items": schemaOf(t.Elem())}
	case reflect.Array:
		return object{"type": "array", "minItems": t.Len(), "maxItems": t.Len(), "items": schemaOf(t.Elem())}
	case reflect.Map:
		return object{"type": "object", "nullable": true, "additionalProperties": schemaOf(t.Elem())}
	case reflect.Struct:
		return object{"type": "object", "properties": propertiesOf(t)}
	case reflect.Float32, reflect.Float64:
		return object{"type": "number"}
	}
	return object{"type": "integer", "format": "int64"}
}

// propertiesOf describes the fields of a struct. As in encoding/json, those of an
// embedded struct count as its own, unless it has one of the same name.
func propertiesOf(t reflect.Type) object {
	embedded, own := object{}, object{}
	for field := range t.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch {
		case field.Anonymous && field.Type.Kind() == reflect.Pointer:
			maps.Copy(embedded, propertiesOf(field.Type.Elem()))
		case field.Anonymous:
			maps.Copy(embedded, propertiesOf(field.Type))
		case name != "" && name != "-":
			own[name] = schemaOf(field.Type)
		}
	}
	maps.Copy(embedded, own)
	return embedded
}
