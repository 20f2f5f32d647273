# Any module in pvlib's CEC table: module=cec module.cec=NAME
model: translation
