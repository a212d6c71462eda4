use tickrig_hysysj::Ratio;

pub fn parse_size(text: &str) -> Result<u64, String> {
    let (number, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    let unit = unit.to_ascii_lowercase();
    let (base, prefix) =
        unit.strip_suffix("ib").map_or((1000, unit.trim_end_matches('b')), |prefix| (1024_i64, prefix));
    let scale = ["", "k", "m", "g", "t"]
        .iter()
        .position(|known| *known == prefix)
        .map(|power| Ratio::whole(base.pow(power as u32)));
    let bytes = Ratio::parse_decimal(number.trim())
        .zip(scale)
        .and_then(|(number, scale)| u64::try_from(number.checked_mul(scale).ok()?.floor()).ok());
    bytes.filter(|&bytes| bytes > 0).ok_or("write a size such as `500MB` or `20GiB`".into())
}
