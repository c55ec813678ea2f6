// Package verifytest gives tests a tree that has been encoded, opened and proved, and the means
// to test a proof: small systems, all their scenarios, tables written by hand, damage, and a judge
// of timelines.
//
// A system and its tables, or its planner, go in. Everything runs on the test's goroutine.
package verifytest

import (
	"context"
	"errors"

	"github.com/stretchr/testify/require"

	"mcrt/internal/plan"
	"mcrt/internal/proof/verify"
	"mcrt/treefmt"
)

// T is a *testing.T, *testing.B or *rapid.T.
type T interface {
	require.TestingT
	Helper()
}

// Planner is a strategy.
type Planner func(context.Context, *treefmt.System, plan.Options) ([]treefmt.Table, error)

// Plan returns the proved tree for sys, or nil if the planner finds it unschedulable.
func Plan(t T, sys *treefmt.System, planner Planner) *treefmt.Tree {
	t.Helper()
	tables := Tables(t, sys, planner)
	if tables == nil {
		return nil
	}
	return Prove(t, sys, tables)
}

// Tables returns what the planner makes of sys, or nil if it finds it unschedulable.
func Tables(t T, sys *treefmt.System, planner Planner) []treefmt.Table {
	t.Helper()
	tables, err := planner(context.Background(), sys, plan.Options{MaxSize: plan.DefaultMaxSize})
	if _, rejected := errors.AsType[*plan.Unschedulable](err); rejected {
		return nil
	}
	require.NoError(t, err)
	return tables
}

// Prove returns the tree of the tables, and fails the test unless it keeps the guarantee.
func Prove(t T, sys *treefmt.System, tables []treefmt.Table) *treefmt.Tree {
	t.Helper()
	tree := Open(t, sys, tables)
	_, err := verify.Tree(tree)
	require.NoError(t, err)
	return tree
}

// Open returns the tree of the tables, unproved.
func Open(t T, sys *treefmt.System, tables []treefmt.Table) *treefmt.Tree {
	t.Helper()
	file, err := treefmt.Encode(sys, "test", tables)
	require.NoError(t, err)
	tree, err := treefmt.Open(file)
	require.NoError(t, err)
	return tree
}

// Quick is the default planner for tests of many small systems: it gives up early on a hard one,
// and has a small flash budget, which also makes it share more tables.
func Quick(ctx context.Context, sys *treefmt.System, options plan.Options) ([]treefmt.Table, error) {
	options.MaxSize = 8 << 10
	if !plan.Accepts(ctx, sys, options.MaxSize) {
		return nil, &plan.Unschedulable{Job: treefmt.NoJob, Reason: "a short search found no tree"}
	}
	return plan.Plan(ctx, sys, options)
}
