package goapi

import (
	"go/types"
	"reflect"
	"slices"
	"strings"
)

// hiddenPackage is where a record puts the types that a program can use but not
// name: unexported or internal ones that an exported signature mentions. They
// may therefore move between internal packages, but must keep their names.
const hiddenPackage = "(hidden)"

// recorder turns the compiler's view of a module into an API.
type recorder struct {
	api    API
	module string
	// typeNames has the name under which each of the module's types is recorded.
	typeNames map[*types.TypeName]Name
}

func record(module string, public []*types.Package) API {
	r := &recorder{api: API{}, module: module, typeNames: map[*types.TypeName]Name{}}
	var exported []types.Object
	for _, pkg := range public {
		r.api[Name{Package: r.path(pkg)}] = nil
		for _, name := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(name); object.Exported() {
				exported = append(exported, object)
			}
		}
	}
	r.nameTypes(exported)
	for _, object := range exported {
		r.addObject(object)
	}
	return r.api
}

func (r *recorder) inModule(pkg *types.Package) bool {
	return pkg != nil && strings.HasPrefix(pkg.Path()+"/", r.module+"/")
}

func (r *recorder) path(pkg *types.Package) string {
	return strings.TrimPrefix(pkg.Path(), r.module+"/")
}

func (r *recorder) nameOf(object types.Object) Name {
	return Name{r.path(object.Pkg()), object.Name()}
}

// nameTypes gives each exported type its own name. A hidden type takes that of
// an exported alias, so that moving a type behind an alias changes nothing.
func (r *recorder) nameTypes(exported []types.Object) {
	for _, object := range exported {
		declared, isType := object.(*types.TypeName)
		named, isNamed := types.Unalias(object.Type()).(*types.Named)
		if !isType || !isNamed || !r.inModule(named.Obj().Pkg()) || named.TypeArgs().Len() > 0 {
			continue
		}
		if _, taken := r.typeNames[named.Obj()]; !taken || !declared.IsAlias() {
			r.typeNames[named.Obj()] = r.nameOf(object)
		}
	}
}

func (r *recorder) addObject(object types.Object) {
	name := r.nameOf(object)
	switch object := object.(type) {
	case *types.Const:
		r.api[name] = []string{"const " + r.typeString(object.Type()) + " = " + object.Val().ExactString()}
	case *types.Var:
		r.api[name] = []string{"var " + r.typeString(object.Type())}
	case *types.Func:
		r.api[name] = []string{r.typeString(object.Type())}
	case *types.TypeName:
		if named, ok := types.Unalias(object.Type()).(*types.Named); ok && r.typeNames[named.Obj()] == name {
			r.addType(name, named)
		} else {
			r.api[name] = []string{"type = " + r.typeString(object.Type().(*types.Alias).Rhs())}
		}
	}
}

// addType records a defined type with its fields and methods.
func (r *recorder) addType(name Name, named *types.Named) {
	definition := "struct"
	if _, isStruct := named.Underlying().(*types.Struct); !isStruct {
		definition = r.typeString(named.Underlying())
	}
	r.api[name] = []string{"type" + r.typeParams(named.TypeParams()) + " " + definition}
	if types.Comparable(named) {
		r.api[name] = append(r.api[name], "comparable")
	}
	r.addFields(name, named, named, nil)
	r.addMethods(name, named)
}

// addFields records the fields that outer has from part, which is outer itself
// or a struct embedded in it. Those from other modules are left out: they may
// grow with an upgrade.
func (r *recorder) addFields(name Name, outer *types.Named, part types.Type, visited []*types.Struct) {
	if pointer, ok := types.Unalias(part).(*types.Pointer); ok {
		part = pointer.Elem()
	}
	fields, ok := part.Underlying().(*types.Struct)
	if !ok || slices.Contains(visited, fields) {
		return
	}
	for i := range fields.NumFields() {
		field := fields.Field(i)
		if !r.inModule(field.Pkg()) {
			continue
		}
		if field.Embedded() {
			r.addFields(name, outer, field.Type(), append(visited, fields))
		}
		selected, _, _ := types.LookupFieldOrMethod(outer, true, nil, field.Name())
		if !field.Exported() || selected != field {
			continue
		}
		properties := []string{"field " + r.typeString(field.Type())}
		if len(visited) == 0 {
			properties = append(properties, "in literals")
		}
		if tag, ok := reflect.StructTag(fields.Tag(i)).Lookup("json"); ok {
			properties = append(properties, "json "+tag)
		}
		r.api[Name{name.Package, name.Member + "." + field.Name()}] = properties
	}
}

// addMethods records the methods that the module gives to a type that is no
// interface, whether declared on it or promoted.
func (r *recorder) addMethods(name Name, named *types.Named) {
	onValues := types.NewMethodSet(named)
	for selection := range types.NewMethodSet(types.NewPointer(named)).Methods() {
		method := selection.Obj()
		if !method.Exported() || !r.inModule(method.Pkg()) {
			continue
		}
		properties := []string{"method " + r.typeString(selection.Type())}
		if onValues.Lookup(nil, method.Name()) != nil {
			properties = append(properties, "on values")
		}
		r.api[Name{name.Package, name.Member + "." + method.Name()}] = properties
	}
}

// typeName returns the recorded name of a defined type. A hidden type is
// recorded when it is first met.
func (r *recorder) typeName(named *types.Named) string {
	declared := named.Obj()
	if !r.inModule(declared.Pkg()) {
		return foreignName(declared)
	}
	name, known := r.typeNames[declared]
	if !known {
		name = Name{hiddenPackage, declared.Name()}
		r.typeNames[declared] = name
		r.api[Name{Package: hiddenPackage}] = nil
		r.addType(name, named.Origin())
	}
	return name.String()
}

func foreignName(declared *types.TypeName) string {
	if declared.Pkg() == nil {
		return declared.Name()
	}
	return declared.Pkg().Path() + "." + declared.Name()
}
