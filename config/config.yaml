# Paths are relative to this file. `glancing fit --help` lists every key.
datasets:
  argon:
    file: ../data/argon_simulated.csv  # simulated, with Γ = 0.646 1/s
    sensor: Rb87
    gas: Ar
    transfer: scattering  # or: universal, a potential (.yaml), a table of P_t
    trap: quadrupole  # or: harmonic, box, a number δ
    hold_depth: 6 mK

    # The rest is optional, and completes the pressure's uncertainty budget.
    gas_temperature: 294(1) K
    atom_number: 2.71e6
    cloud_widths: [1.4 mm, 1.4 mm, 0.7 mm]
    elastic_cross_section: 5.4e-16 m2
