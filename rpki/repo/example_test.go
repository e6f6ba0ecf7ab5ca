package repo_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/leakscope/leakscope/rpki/object"
	"github.com/leakscope/leakscope/rpki/repo"
)

// An archive finds the publication point of a CA, here the trust anchor's, among
// files that were fetched before. Package validate decides whether it is valid.
func ExampleOpenArchive() {
	const dir = "../../testdata/repository"
	ctx := context.Background()
	archive, err := repo.OpenArchive(ctx, []string{dir}, repo.DefaultConfig().Limits)
	if err != nil {
		log.Fatal(err)
	}
	defer archive.Close()

	der, err := os.ReadFile(dir + "/rsync/rpki.example.net/repo/example.cer")
	if err != nil {
		log.Fatal(err)
	}
	ca, err := object.ParseCertificate(der)
	if err != nil {
		log.Fatal(err)
	}
	copies, err := archive.Copies(ctx, ca)
	if err != nil {
		log.Fatal(err)
	}
	signed, err := object.ParseSigned(copies[0].Manifest)
	if err != nil {
		log.Fatal(err)
	}
	if manifest, ok := signed.Content.(*object.Manifest); ok {
		for _, file := range manifest.Files {
			if _, err := copies[0].Read(file); err != nil {
				log.Fatal(err)
			}
			fmt.Println(file.Name, "has the hash that the manifest lists")
		}
	}
	// Output:
	// example.crl has the hash that the manifest lists
	// registry.cer has the hash that the manifest lists
}
