from optuna_contraction.cli import main

raise SystemExit(main())
