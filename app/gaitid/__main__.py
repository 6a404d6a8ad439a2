from gaitid.cli.main import main

raise SystemExit(main())
