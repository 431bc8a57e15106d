"""What every stage stands on: errors, messages, limits, MPI and the FEniCS stack."""
