package layout

import (
	"go/ast"
	"go/parser"
	"go/token"
	"slices"
	"testing"
)

// hiddenStatements returns the heads of if and switch statements that do more
// than declare a variable that they test.
func hiddenStatements(file *ast.File) (found []token.Pos) {
	for node := range ast.Preorder(file) {
		var head ast.Stmt
		var tested []ast.Expr
		switch s := node.(type) {
		case *ast.IfStmt:
			head, tested = s.Init, []ast.Expr{s.Cond}
		case *ast.SwitchStmt:
			head, tested = s.Init, conditionsOf(s)
		}
		if head != nil && !declaresWhatIsTested(head, tested) {
			found = append(found, head.Pos())
		}
	}
	return found
}

func conditionsOf(s *ast.SwitchStmt) (conditions []ast.Expr) {
	if s.Tag != nil {
		return []ast.Expr{s.Tag}
	}
	for _, clause := range s.Body.List {
		conditions = append(conditions, clause.(*ast.CaseClause).List...)
	}
	return conditions
}

func declaresWhatIsTested(head ast.Stmt, tested []ast.Expr) bool {
	declaration, ok := head.(*ast.AssignStmt)
	if !ok || declaration.Tok != token.DEFINE {
		return false
	}
	for _, expr := range tested {
		for node := range ast.Preorder(expr) {
			used, ok := node.(*ast.Ident)
			if ok && slices.ContainsFunc(declaration.Lhs, func(declared ast.Expr) bool { return declared.(*ast.Ident).Name == used.Name }) {
				return true
			}
		}
	}
	return false
}

func TestHeadsDeclareOnlyWhatTheyTest(t *testing.T) {
	eachFile(t, func(_ string, files *token.FileSet, file *ast.File) {
		for _, pos := range hiddenStatements(file) {
			t.Errorf("%s: put this statement on a line of its own", files.Position(pos))
		}
	})
}

func TestHiddenStatementsAreFound(t *testing.T) {
	const source = `package p; func f() {
		if err := g(); err != nil {}
		if skipped++; damaged {}
		if s.total, err = g(); err != nil {}
		if n := g(); damaged { print(n) }
		switch n := g(); { case n > 0: }
		switch rows++; { case damaged: }
	}`
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "", source, 0)
	if err != nil {
		t.Fatal(err)
	}
	var lines []int
	for _, pos := range hiddenStatements(file) {
		lines = append(lines, files.Position(pos).Line)
	}
	if want := []int{3, 4, 5, 7}; !slices.Equal(lines, want) {
		t.Errorf("found lines %v, want %v", lines, want)
	}
}
