// All that a program needs to run the built-in models. To write a model, include <epiflux/equations.hpp> too.
#pragma once

#include <epiflux/analysis/evaluator.hpp>
#include <epiflux/ensemble/ensemble.hpp>
#include <epiflux/models/built_in.hpp>
#include <epiflux/models/program.hpp>
#include <epiflux/simulation.hpp>
