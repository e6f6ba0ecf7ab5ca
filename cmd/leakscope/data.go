package main

import (
	"context"
	"errors"
	"maps"

	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/export"
	"github.com/leakscope/leakscope/rpki/validate"
)

// contextFiles returns the files of RPKI and AS data that the configuration names.
func (a *app) contextFiles() contextdata.Files {
	return a.cfg.ContextFiles(func(message string) { a.log.Warn(message) })
}

// openData opens those files. With --tal, the RPKI data comes from the relying party.
func (a *app) openData(ctx context.Context, relyingParty validate.Config) (contextdata.Timelines, error) {
	if len(a.cfg.TAL) > 0 && len(a.cfg.Exports()) > 0 {
		return nil, usageErrorf("give RPKI data by --rpki or by --tal, not both; 'leakscope rpki validate' writes a file for --rpki")
	}
	data, err := a.contextFiles().Open()
	if err != nil || len(a.cfg.TAL) == 0 {
		return data, err
	}
	snapshot, err := a.runRelyingParty(ctx, relyingParty)
	if err != nil {
		return nil, err
	}
	maps.Copy(data, contextdata.Set{contextdata.RPKI.Kind: snapshot}.Always())
	return data, nil
}

// runRelyingParty fetches and validates the RPKI once, and applies the SLURM files.
func (a *app) runRelyingParty(ctx context.Context, cfg validate.Config) (*rpki.Snapshot, error) {
	slurm, err := export.ReadSLURM(a.cfg.Validation.SLURM...)
	if err != nil {
		return nil, err
	}
	result, err := validate.Run(ctx, a.cfg.TAL, cfg)
	if err != nil {
		return nil, adviseAt(err, cfg)
	}
	result.Log(a.log)
	if !result.Complete() {
		return nil, errIncompleteRPKI
	}
	return rpki.NewSnapshot(slurm.Apply(result.Payloads)), nil
}

var errIncompleteRPKI = errors.New("a trust anchor yielded no RPKI data, so every route that it covers would wrongly be not found; try again, or leave out its TAL")
