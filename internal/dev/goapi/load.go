package goapi

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// Load returns the API of the module in dir: that of every package which
// another module can import. It compiles them with the go command.
func Load(ctx context.Context, dir string) (API, error) {
	dirs, err := publicDirs(dir)
	if err != nil {
		return nil, err
	}
	listed, err := goList(ctx, dir, dirs)
	if err != nil {
		return nil, err
	}
	exportFiles := map[string]string{}
	for _, p := range listed {
		exportFiles[p.ImportPath] = p.Export
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(exportFiles[path])
	})

	var module string
	var public []*types.Package
	for _, p := range listed {
		if p.DepOnly || p.Name == "main" {
			continue
		}
		pkg, err := compiled.Import(p.ImportPath)
		if err != nil {
			return nil, err
		}
		module = p.Module.Path
		public = append(public, pkg)
	}
	return record(module, public), nil
}

// publicDirs lists the directories outside internal that have Go files other
// than tests. Reading them here, instead of passing ./... to the go command,
// lets `go test` see that a cached result is out of date.
func publicDirs(root string) ([]string, error) {
	var dirs []string
	err := fs.WalkDir(os.DirFS(root), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		name := entry.Name()
		if entry.IsDir() && path != "." && (name == "internal" || name == "testdata" || name[0] == '.') {
			return fs.SkipDir
		}
		if strings.HasSuffix(name, ".go") && !strings.HasSuffix(name, "_test.go") {
			dirs = append(dirs, "./"+filepath.Dir(path))
		}
		return nil
	})
	slices.Sort(dirs)
	return slices.Compact(dirs), err
}

// listedPackage is a part of what `go list -json` prints.
type listedPackage struct {
	ImportPath, Name, Export string
	DepOnly                  bool
	Module                   struct{ Path string }
}

// goList compiles the packages in dirs, and lists them with their dependencies.
func goList(ctx context.Context, root string, dirs []string) ([]listedPackage, error) {
	args := []string{"list", "-export", "-deps", "-buildvcs=false", "-json=ImportPath,Name,Export,DepOnly,Module"}
	var stderr strings.Builder
	cmd := exec.CommandContext(ctx, "go", append(args, dirs...)...)
	cmd.Dir = root
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("go list in %s: %w\n%s", root, err, &stderr)
	}
	var listed []listedPackage
	for decoder := json.NewDecoder(bytes.NewReader(out)); decoder.More(); {
		var p listedPackage
		if err := decoder.Decode(&p); err != nil {
			return nil, fmt.Errorf("go list in %s: %w", root, err)
		}
		listed = append(listed, p)
	}
	return listed, nil
}
