// Package agreement has only tests. They check that the view incidents, the reports,
// the console and the exported routes give the same figures, on real and on generated routes.
package agreement
