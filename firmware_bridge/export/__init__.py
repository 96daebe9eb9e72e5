"""The controller in the forms that leave Python: C files, a loaded C core, firmware and an FMU."""
