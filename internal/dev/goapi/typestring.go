package goapi

import (
	"fmt"
	"go/types"
	"iter"
	"strings"
)

// typeString writes a type so that two spellings of it come out alike: with no
// names of parameters, and with the module's aliases resolved. The output of
// [types.TypeString] has both, and may change with the version of Go.
func (r *recorder) typeString(t types.Type) string {
	switch t := t.(type) {
	case *types.Alias:
		// Another module may turn its type into an alias in an upgrade.
		if pkg := t.Obj().Pkg(); pkg != nil && !r.inModule(pkg) {
			return foreignName(t.Obj()) + r.typeArgs(t.TypeArgs())
		}
		return r.typeString(t.Rhs())
	case *types.Named:
		return r.typeName(t) + r.typeArgs(t.TypeArgs())
	case *types.Basic:
		return types.Typ[t.Kind()].Name() // byte is uint8.
	case *types.TypeParam:
		return fmt.Sprint("$", t.Index())
	case *types.Pointer:
		return "*" + r.typeString(t.Elem())
	case *types.Slice:
		return "[]" + r.typeString(t.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), r.typeString(t.Elem()))
	case *types.Map:
		return fmt.Sprintf("map[%s]%s", r.typeString(t.Key()), r.typeString(t.Elem()))
	case *types.Chan:
		keywords := map[types.ChanDir]string{types.SendRecv: "chan ", types.SendOnly: "chan<- ", types.RecvOnly: "<-chan "}
		return keywords[t.Dir()] + r.typeString(t.Elem())
	case *types.Signature:
		return "func" + r.signature(t)
	case *types.Struct:
		return "struct{" + join(t.Fields(), "; ", func(f *types.Var) string { return f.Name() + " " + r.typeString(f.Type()) }) + "}"
	case *types.Interface:
		return r.interfaceString(t)
	case *types.Union:
		return join(t.Terms(), " | ", func(term *types.Term) string {
			if term.Tilde() {
				return "~" + r.typeString(term.Type())
			}
			return r.typeString(term.Type())
		})
	}
	panic(fmt.Sprintf("goapi: cannot write a %T", t))
}

func (r *recorder) signature(s *types.Signature) string {
	varType := func(v *types.Var) string { return r.typeString(v.Type()) }
	params := join(s.Params().Variables(), ", ", varType)
	if s.Variadic() {
		params += "..."
	}
	text := r.typeParams(s.TypeParams()) + "(" + params + ")"
	results := join(s.Results().Variables(), ", ", varType)
	switch s.Results().Len() {
	case 0:
		return text
	case 1:
		return text + " " + results
	}
	return text + " (" + results + ")"
}

// interfaceString writes all the methods as one property, since a further
// method breaks the programs that implement the interface.
func (r *recorder) interfaceString(t *types.Interface) string {
	var parts []string
	for method := range t.Methods() {
		if method.Exported() {
			parts = append(parts, method.Name()+r.signature(method.Signature()))
		} else if len(parts) == 0 || parts[len(parts)-1] != "unexported methods" {
			parts = append(parts, "unexported methods")
		}
	}
	if !t.IsMethodSet() {
		parts = append(parts, join(t.EmbeddedTypes(), "; ", r.typeString))
	}
	return "interface{" + strings.Join(parts, "; ") + "}"
}

func (r *recorder) typeParams(list *types.TypeParamList) string {
	if list.Len() == 0 {
		return ""
	}
	return "[" + join(list.TypeParams(), ", ", func(p *types.TypeParam) string { return r.typeString(p.Constraint()) }) + "]"
}

func (r *recorder) typeArgs(list *types.TypeList) string {
	if list.Len() == 0 {
		return ""
	}
	return "[" + join(list.Types(), ", ", r.typeString) + "]"
}

func join[T any](items iter.Seq[T], separator string, format func(T) string) string {
	var parts []string
	for item := range items {
		parts = append(parts, format(item))
	}
	return strings.Join(parts, separator)
}
