from playwright.sync_api import expect


def test_a_captured_sweep_shows_what_its_data_are(page, live, vna):
    with vna.front_panel() as panel:
        panel.channels[1].calibration_type = "response"
        panel.channels[1].port_extension_s = 1e-11
    capture = live.capture("thru", settings={"points": 21})
    page.goto(f"/#/sweeps/{capture['sweep_id']}")
    for label, value in {
        "Correction": "A partial calibration (Response(S21))",
        "Interpolated": "Yes",
        "Port extension": "On",
        "Fixture simulation": "Off",
    }.items():
        expect(page.locator(f"dt:text-is('{label}') + dd")).to_have_text(value)
